// Emergencies stay on top, and sound, until somebody acknowledges them.
import { call, isForbidden, items, refresher } from './api.js';
import { byId, make, messageOf, onPress, setTitle } from './dom.js';
import { keyOf, select } from './fleet.js';
import { moment, nameOf, shortId } from './format.js';
import { icon, setIcon } from './icons.js';

const SOUND_EVERY = 6000;
const section = byId('emergencies');
const trouble = make('p', { className: 'alert' });

/** @type {Map<string, HTMLElement>} By all that they show, so that a card is never swapped under a click. */
let cards = new Map();
let waiting = 0;
/** @type {AudioContext | undefined} */
let audio;

function sound() {
  // A browser plays nothing before the page has been touched.
  if (!waiting || byId('sound').ariaPressed !== 'true' || !navigator.userActivation.hasBeenActive) return;
  audio ??= new AudioContext();
  const tone = new OscillatorNode(audio, { type: 'triangle' });
  const start = audio.currentTime;
  for (let i = 0; i < 4; i++) tone.frequency.setValueAtTime(i % 2 ? 660 : 880, start + i * 0.18);
  tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
  tone.start(start);
  tone.stop(start + 0.72);
}

/** @param {Emergency} emergency */
function linesOf({ location, latest = location, startedAt, endedAt, acknowledgedAt, acknowledgedBy = '', cause }) {
  const facts = [`${endedAt ? 'Began' : 'Since'} ${moment(startedAt)}`];
  if (!latest.position) facts.push('no position');
  if (cause) facts.push(cause);
  if (acknowledgedAt) facts.push(shortId(acknowledgedBy));
  const kind = `Emergency${endedAt ? ' ended' : ''}${acknowledgedAt ? ', acknowledged' : ''}`;
  return [kind, nameOf(latest), facts.filter(Boolean).join(' · ')];
}

/** @param {Emergency} emergency */
function makeCard(emergency) {
  const [kind, name, facts] = linesOf(emergency);
  const subject = make('button', { className: 'subject', title: name }, icon('warning'),
    make('span', { className: 'lines' }, make('span', { className: 'kind' }, kind),
      make('strong', {}, name), make('small', {}, facts)));
  const card = make('div', { className: emergency.acknowledgedAt ? 'alert acknowledged' : 'alert' },
    onPress(subject, () => select(keyOf(emergency.latest ?? emergency.location))));
  if (emergency.acknowledgedAt) return card;
  card.append(onPress(make('button', { className: 'acknowledge' }, 'Acknowledge'), async (click) => {
    if (click.detail > 1) return; // the next card has moved up under a double click
    await call('POST', `emergencies/${encodeURIComponent(emergency.id)}/acknowledge`);
    refreshEmergencies();
  }));
  return card;
}

/** @param {Emergency[]} emergencies oldest first */
function show(emergencies) {
  const open = emergencies.filter((each) => !each.acknowledgedAt);
  const known = cards;
  cards = new Map([...open, ...emergencies.filter((each) => each.acknowledgedAt)].map((each) => {
    const key = JSON.stringify([each.id, linesOf(each)]);
    return [key, known.get(key) ?? makeCard(each)];
  }));
  trouble.remove();
  for (const [key, card] of known) if (!cards.has(key)) card.remove();
  [...cards.values()].forEach((card, i) => {
    if (section.children[i] !== card) section.insertBefore(card, section.children[i] ?? null);
  });
  const more = open.length > waiting;
  waiting = open.length;
  setTitle({ emergencies: waiting ? `(${waiting}) EMERGENCY` : '' });
  section.dataset.waiting = waiting > 1 ? `${waiting} emergencies to acknowledge` : '';
  if (more) sound();
}

export const refreshEmergencies = refresher(
  async () => show(await items('emergencies', { withAcknowledged: 'true' })),
  (error) => {
    if (isForbidden(error)) show([]);
    trouble.textContent = `Emergencies could not be read. ${messageOf(error)}`;
    section.prepend(trouble);
  });

/** Puts the keyboard on the oldest that waits. */
export function focusEmergency() {
  const subject = /** @type {HTMLElement | null} */ (section.querySelector('.subject'));
  subject?.focus();
  subject?.click();
}

setInterval(sound, SOUND_EVERY);
onPress(byId('sound'), () => {
  const on = byId('sound').ariaPressed !== 'true';
  byId('sound').ariaPressed = `${on}`;
  setIcon(byId('sound'), on ? 'bell' : 'muted');
});

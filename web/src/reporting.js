// How often a unit, or one of its groups, reports.
import { call, items } from './api.js';
import { now } from './clock.js';
import { LIFETIMES, choice, input, note, openDialog, pair } from './dialog.js';
import { make, toast, twoLines } from './dom.js';
import { groupsOf } from './fleet.js';
import { distance, duration, moment, shortId } from './format.js';

const REPORT = ['position', 'velocity', 'servingCell'];
const OWN_TRIGGER = 'CONSOLE'; // marks the configurations that a console made, and so may replace

/** @param {Trigger} trigger */
function describeTrigger({ type, seconds, metres }) {
  if (seconds) return `every ${duration(seconds * 1000)}`;
  return metres ? `every ${distance(metres)}` : `on ${type.replace(/[A-Z]/g, ' $&').toLowerCase()}`;
}

/** @param {Configuration} configuration */
function describe({ targets: { all, ids = [], groups = [], aliases = [] }, normal, expiresAt }) {
  const who = all ? 'All units' : [...groups, ...aliases, ...ids].map(shortId).join(', ');
  const when = normal?.triggers?.map(describeTrigger).join(', ') ?? 'in emergencies';
  return make('li', {}, twoLines(who, when + (expiresAt ? `, until ${moment(expiresAt)}` : '')));
}

/** @param {import('./dialog.js').Answers} answers */
function configurationOf({ seconds, metres, urgent, lifetime }) {
  const moved = metres ? [{ id: `${OWN_TRIGGER}-DISTANCE`, type: 'distance', metres: Number(metres) }] : [];
  const pressing = { id: `${OWN_TRIGGER}-EMERGENCY`, type: 'periodic', seconds: Number(urgent) };
  return {
    normal: { report: REPORT, triggers: [{ id: OWN_TRIGGER, type: 'periodic', seconds: Number(seconds) }, ...moved] },
    emergency: { report: REPORT, triggers: [pressing] },
    expiresAt: lifetime ? new Date(now() + Number(lifetime) * 1000).toISOString() : undefined,
    immediate: true,
  };
}

/** @param {string} title @param {string} name @param {string} value a default, if it is required */
const number = (title, name, value) => input(title, { name, value, type: 'number', min: '1', required: value !== '' });

/** @param {Unit} unit */
export async function askReporting(unit) {
  const [id] = unit.location.ids;
  /** @type {Configuration[]} */
  const applying = await items('configurations', { target: id });
  const own = applying.filter(({ normal }) => normal?.triggers?.[0].id === OWN_TRIGGER);

  /**
   * The path of the console's configuration of a group, or else of the unit.
   * @param {string} group
   */
  function pathOf(group) {
    const found = own.find(({ targets }) => (group ? targets.groups?.[0] === group : targets.ids?.length));
    return found && `configurations/${encodeURIComponent(found.id)}`;
  }

  /** @param {import('./dialog.js').Answers} answers */
  async function apply(answers) {
    const { group } = answers;
    const path = pathOf(group);
    const targets = group ? { groups: [group] } : { ids: [id] };
    await call(path ? 'PUT' : 'POST', path ?? 'configurations', { targets, ...configurationOf(answers) });
    toast(`The new reporting is being sent to ${shortId(group) || unit.name}.`);
  }

  /** @param {import('./dialog.js').Answers} answers */
  async function withdraw({ group }) {
    const path = pathOf(group);
    if (!path) throw new Error(`No console has changed the reporting of ${shortId(group) || unit.name}.`);
    await call('DELETE', path);
    toast('The change is withdrawn.');
  }

  /** @type {[string, string][]} */
  const groups = groupsOf(unit).map((group) => [group, `Group ${shortId(group)}`]);
  const alone = applying.length === own.length;
  openDialog(`Reporting of ${unit.name}`, [
    pair(choice('For', 'group', [['', 'This unit'], ...groups]),
      choice('Lasts', 'lifetime', LIFETIMES, alone ? '' : 3600)),
    pair(number('Every (seconds)', 'seconds', '10'), number('And after (metres)', 'metres', '')),
    number('In an emergency, every (seconds)', 'urgent', '2'),
    note(alone ? 'Unless another configuration applies, a unit stops reporting when this one ends or is withdrawn.'
      : 'A unit obeys the most demanding of all that apply:'),
    make('ul', { hidden: !applying.length }, ...applying.map(describe)),
  ], { Apply: apply, ...(own.length && { Withdraw: withdraw }) });
}

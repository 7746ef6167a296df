// The keyboard. An element with data-key is pressed, or focused, by that key.
import { openDialog } from './dialog.js';
import { byId, make, onPress } from './dom.js';
import { focusEmergency } from './emergencies.js';
import { fleet, select } from './fleet.js';
import { closeNearest } from './nearest.js';
import { isPicking, stopPicking } from './picking.js';
import { closeReplay } from './replay.js';

const targets = /** @type {HTMLElement[]} */ ([...document.querySelectorAll('#console [data-key]')]);

const KEYS = [
  ['!', 'Go to the oldest emergency; Tab reaches Acknowledge'],
  ...targets.map((target) => [target.dataset.key ?? '', target.title || 'Move the map, with arrows, + and −']),
  ['↑ ↓', 'Go through the list'],
  ['Enter', 'Pick the middle of the map; with Shift, finish'],
  ['Esc', 'Cancel or close'],
];

function closeTopmost() {
  if (isPicking()) stopPicking();
  else if (!byId('replay').hidden) closeReplay();
  else if (fleet.selectedKey) select('');
  else closeNearest();
}

/** @param {HTMLElement} target */
function press(target) {
  if (target.id === 'search') byId('show-units').click();
  if (!target.checkVisibility()) return;
  if (target instanceof HTMLButtonElement) target.click();
  else target.focus();
}

// In the capturing phase, since Leaflet keeps some keys to itself.
addEventListener('keydown', (event) => {
  const typing = /** @type {Element} */ (event.target).matches('select, input:not([type=range])');
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog[open]')) return;
  if (typing) {
    if (event.key === 'Escape') byId('list').focus();
    return;
  }
  const target = targets.find((each) => each.dataset.key === event.key.toLowerCase());
  if (event.key === 'Escape') closeTopmost();
  else if (event.key === '!') focusEmergency();
  else if (target) press(target);
  else return;
  event.preventDefault();
}, true);

for (const target of targets.filter((each) => each.title)) {
  target.ariaKeyShortcuts = target.dataset.key ?? '';
  target.title += ` (${target.dataset.key?.toUpperCase()})`;
}

onPress(byId('help'), () => openDialog('Keys', [make('dl', {}, ...KEYS.flatMap(([key, meaning]) => [
  make('dt', {}, make('kbd', {}, key.length === 1 ? key.toUpperCase() : key)), make('dd', {}, meaning)]))]));

// A tool that takes points on the map, from the pointer or, with Enter, from the map's centre.
import { byId, complain, onPress } from './dom.js';
import { map } from './map.js';

/**
 * @typedef {object} Tool
 * @property {HTMLElement} button
 * @property {string} prompt
 * @property {(place: L.LatLng) => unknown} pick
 * @property {(place: L.LatLng) => void} [hover]
 * @property {() => unknown} [finish] With it, there is a button to end on.
 * @property {() => void} [stop]
 */

/** @type {Tool | null} */
let tool = null;

export const isPicking = () => tool !== null;

/** @param {Tool | null} next */
function use(next) {
  if (tool) tool.button.ariaPressed = null;
  tool?.stop?.();
  tool = next;
  byId('map').classList.toggle('picking', isPicking());
  byId('prompt').hidden = !tool;
  if (!tool) {
    map.doubleClickZoom.enable();
    return;
  }
  map.doubleClickZoom.disable();
  tool.button.ariaPressed = 'true';
  byId('prompt-text').textContent = tool.prompt;
  byId('prompt-done').hidden = !tool.finish;
  byId('map').focus();
}

export const stopPicking = () => use(null);

/** The button of the tool in use puts it away. @param {Tool} next */
export const startPicking = (next) => use(next.button === tool?.button ? null : next);

/** @param {L.LatLng} place */
const pick = (place) => Promise.resolve(tool?.pick(place)).catch(complain);

map.on('click', (/** @type {L.LeafletMouseEvent} */ event) => pick(event.latlng));
map.on('dblclick', () => tool?.finish?.());
map.on('mousemove', (/** @type {L.LeafletMouseEvent} */ event) => tool?.hover?.(event.latlng));
byId('map').addEventListener('keydown', (event) => {
  if (event.key !== 'Enter') return;
  event.preventDefault();
  if (event.shiftKey) tool?.finish?.();
  else pick(map.getCenter());
});
onPress(byId('prompt-done'), () => tool?.finish?.());
onPress(byId('prompt-cancel'), stopPicking);

// The units nearest to a point, in a straight line, as they were when it was picked.
import { items } from './api.js';
import { now } from './clock.js';
import { byId, make, onPress, setText, twoLines } from './dom.js';
import { ageOf, fixTime, fleet, isStale, keyOf, select } from './fleet.js';
import { coordinates, distance, moment, nameOf, shortId } from './format.js';
import { chosenGroup } from './list.js';
import { caption, map, nearTo, styled } from './map.js';
import { startPicking, stopPicking } from './picking.js';

const HOW_MANY = 8;
const layer = L.layerGroup().addTo(map);

/** @type {{position: Position, fixedAt: number, age: HTMLElement}[]} */
let shown = [];

export function showNearestAges() {
  for (const each of shown) {
    setText(each.age, ageOf(each));
    each.age.className = isStale(each.fixedAt) ? 'age stale' : 'age';
  }
}

export function closeNearest() {
  shown = [];
  layer.clearLayers();
  byId('nearest').hidden = true;
}

/** @param {Placed} location @param {number} rank @param {L.LatLng} origin */
function addResult(location, rank, origin) {
  const age = make('small');
  const place = nearTo(location.position, origin.lng);
  const row = make('button', { className: 'row' }, make('span', { className: 'rank' }, `${rank}`),
    twoLines(nameOf(location), location.emergency ? 'Emergency' : shortId(location.ids[0])),
    make('span', { className: 'lines figures' }, make('strong', {}, distance(location.distance ?? 0)), age));
  shown.push({ position: location.position, fixedAt: fixTime(location), age });
  layer.addLayer(L.polyline([origin, place], styled('spoke'))).addLayer(caption(place, `${rank}`, 'rank'));
  return make('li', {}, onPress(row, () => select(keyOf(location))));
}

/** @param {L.LatLng} origin */
async function find(origin) {
  const { lat, lng } = origin.wrap();
  const group = chosenGroup();
  stopPicking();
  /** @type {Placed[]} */
  const found = await items('locations', { near: `${lat.toFixed(6)},${lng.toFixed(6)}`, group }, HOW_MANY);
  select('');
  closeNearest();
  setText(byId('nearest-point'), `To ${coordinates(lat, lng)} at ${moment(now())}${group && `, in ${shortId(group)}`}`);
  byId('nearest-list').replaceChildren(...found.map((location, i) => addResult(location, i + 1, origin)));
  if (!found.length) byId('nearest-list').append(make('li', { className: 'empty' }, 'No unit has a position.'));
  layer.addLayer(L.circleMarker(origin, { ...styled('spot'), radius: 7 }));
  showNearestAges();
  byId('nearest').hidden = false;
  byId('nearest-list').querySelector('button')?.focus();
}

const button = byId('find-nearest');
onPress(button, () => startPicking({ button, prompt: 'Pick the point to measure from.', pick: find }));
onPress(byId('nearest-close'), closeNearest);
fleet.events.addEventListener('select', () => {
  if (fleet.selectedKey) closeNearest();
});

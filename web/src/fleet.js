// What is known of the units, which of them are listed, and which is selected.
import { now } from './clock.js';
import { duration, folded, nameOf } from './format.js';

const CLOCK_TOLERANCE = 60000;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** @type {Map<string, Unit>} */
const units = new Map();
/** @type {Unit[] | null} */
let sorted = null;

export const fleet = {
  staleAfter: 0,
  changed: false,
  selectedKey: '',
  /** @type {Unit[]} Those that pass the filters, as of the last `sift`. */
  listed: [],
  /** @type {Map<string, Set<string>>} The members of each group. */
  groups: new Map(),
  /** Raises `select` when a unit is chosen, or none. */
  events: new EventTarget(),
};

/** @param {{ids: string[], ue?: string}} location */
export const keyOf = (location) => `${location.ids[0]} ${location.ue ?? ''}`;
export const unitCount = () => units.size;
export const selected = () => units.get(fleet.selectedKey);

/** @param {string} key of a unit, or '' for none */
export function select(key) {
  fleet.selectedKey = key;
  fleet.events.dispatchEvent(new Event('select'));
}

/** The time by which the server orders reports. @param {UnitLocation} location */
function reportTime(location) {
  const received = Date.parse(location.receivedAt);
  if (location.flags?.includes('clock-behind')) return received;
  return Math.min(Date.parse(location.measuredAt), received);
}

/** @param {UnitLocation} location */
export function fixTime(location) {
  if (!location.position) return -Infinity;
  const { measuredAt = location.measuredAt } = location.position;
  if (measuredAt === location.measuredAt) return reportTime(location);
  // It stands from an earlier report. If that was dated in the future, its age is unknown.
  const [measured, received] = [Date.parse(measuredAt), Date.parse(location.receivedAt)];
  return measured > received + CLOCK_TOLERANCE ? -Infinity : Math.min(measured, received);
}

/** @param {number} fixedAt */
export const isStale = (fixedAt, time = now()) => time - fixedAt > fleet.staleAfter;

/** @param {Unit} unit @returns {UnitState} */
export function stateOf(unit, time = now()) {
  if (unit.emergency) return 'emergency';
  return isStale(unit.fixedAt, time) ? 'stale' : 'fresh';
}

/** @param {{position?: Position, fixedAt: number}} unit */
export function ageOf({ position, fixedAt }) {
  if (!position) return 'no position';
  if (fixedAt === -Infinity) return 'age unknown';
  return `${isStale(fixedAt) ? 'stale ' : ''}${duration(now() - fixedAt)}`;
}

/** A bearing means nothing at a standstill. @param {Position | undefined} position */
export const headingOf = (position) => (position?.speed === 0 ? undefined : position?.bearing);

/** @param {Unit} unit */
export function groupsOf({ location }) {
  return [...fleet.groups].filter(([, members]) => location.ids.some((id) => members.has(id)))
    .map(([name]) => name);
}

/** @param {Unit} unit @param {UnitLocation} location */
function describe(unit, location) {
  const name = nameOf(location);
  const { emergency = false } = location;
  if (name !== unit.name || emergency !== unit.emergency) sorted = null;
  Object.assign(unit, { name, emergency, location, words: '' });
  fleet.changed = true;
}

/** @param {Unit} unit @param {UnitLocation} location */
function place(unit, location) {
  const { position } = location;
  const standing = position?.measuredAt !== location.measuredAt
    && position?.measuredAt === unit.position?.measuredAt;
  if (!position || (standing && unit.position)) return;
  const sine = Math.sin(Math.max(-85.05, Math.min(85.05, position.lat)) * Math.PI / 180);
  unit.position = position;
  unit.fixedAt = fixTime(location);
  unit.x = position.lon / 360 + 0.5;
  unit.y = 0.5 - Math.atanh(sine) / (2 * Math.PI);
}

/** A report that is older than what is known moves nothing. @param {UnitLocation} location */
export function update(location) {
  const key = keyOf(location);
  const reportedAt = reportTime(location);
  const unit = units.get(key) ?? {
    key, location, reportedAt, name: '', words: '', emergency: false,
    position: undefined, fixedAt: -Infinity, x: 0, y: 0,
  };
  if (reportedAt < unit.reportedAt) return;
  units.set(key, unit);
  unit.reportedAt = reportedAt;
  describe(unit, location);
  place(unit, location);
}

/** @param {UnitLocation} location */
export function relabel(location) {
  const unit = units.get(keyOf(location));
  if (unit) describe(unit, { ...unit.location, label: location.label });
}

export function forgetUnits() {
  units.clear();
  sorted = null;
  fleet.changed = true;
}

/** @param {Unit} unit */
function wordsOf(unit) {
  const { ids, aliases = [], initialLabel = '' } = unit.location;
  unit.words ||= folded([unit.name, initialLabel, ...ids, ...aliases].join(' '));
  return unit.words;
}

/** @typedef {{search: string, group: string, state: string}} Filter */

/** @param {Filter} filter @returns {(unit: Unit) => boolean} */
export function testOf({ search, group, state }) {
  const terms = folded(search).split(/\s+/).filter(Boolean);
  const members = fleet.groups.get(group);
  return (unit) => (!state || stateOf(unit) === state)
    && (!members || unit.location.ids.some((id) => members.has(id)))
    && terms.every((term) => wordsOf(unit).includes(term));
}

/**
 * Fills `fleet.listed`, emergencies first and then by name. No filter hides an emergency.
 * @param {Filter} filter
 * @returns {Record<UnitState, number>} how many of all units are in each state
 */
export function sift(filter) {
  sorted ??= [...units.values()].sort((a, b) => Number(b.emergency) - Number(a.emergency) || byName(a.name, b.name));
  const time = now();
  const passes = testOf(filter);
  const counts = { fresh: 0, stale: 0, emergency: 0 };
  fleet.listed = sorted.filter((unit) => {
    const its = stateOf(unit, time);
    counts[its]++;
    return its === 'emergency' || passes(unit);
  });
  return counts;
}

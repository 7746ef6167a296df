// Temporary labels (TS 23.280 10.9.3.10).
import { call, items } from './api.js';
import { LIFETIMES, choice, input, note, openDialog } from './dialog.js';
import { toast } from './dom.js';
import { moment, shortId } from './format.js';

/** @typedef {{id?: string, initialLabel?: string, temporaryLabel: string, expiresAt?: string}} Rule */

/** @param {object} change */
async function configure(change) {
  const { results: [{ status }] } = await call('POST', 'labels', change);
  if (status === 'forbidden') throw new Error('You may not label this unit.');
  if (status !== 'ok') throw new Error('The server knows no such unit or label.');
}

/** The rule that gives the unit its label: the most specific one. @param {UnitLocation} location */
async function ruleOf({ ids, label, initialLabel }) {
  if (!label || label === initialLabel) return undefined;
  /** @type {Rule[]} */
  const rules = await items('labels', { label });
  /** @param {Rule} rule */
  const rank = (rule) => (rule.id ? 2 : 0) + (rule.initialLabel ? 1 : 0);
  return rules.filter((rule) => rule.temporaryLabel === label && (!rule.id || ids.includes(rule.id))
    && (!rule.initialLabel || rule.initialLabel === initialLabel))
    .sort((a, b) => rank(b) - rank(a))[0];
}

/** @param {Unit} unit */
export async function askLabel({ name, location }) {
  const rule = await ruleOf(location);
  const match = rule ? { ids: rule.id && [rule.id], initialLabel: rule.initialLabel } : { ids: [location.ids[0]] };
  const until = rule?.expiresAt ? ` The present one ends at ${moment(rule.expiresAt)}.` : '';

  /** @param {import('./dialog.js').Answers} answers */
  async function set({ label, timeout }) {
    await configure({ ...match, temporaryLabel: label.trim(), timeout: Number(timeout) || undefined });
    toast(`${name} is now ${label}.`);
  }

  async function remove() {
    await configure(match);
    toast(`The label ${name} is removed.`);
  }

  openDialog(`Label ${location.initialLabel ?? shortId(location.ids[0])}`, [
    input('Temporary label', { name: 'label', required: true, pattern: '.*\\S.*', value: rule?.temporaryLabel ?? '' }),
    choice('Lasts', 'timeout', LIFETIMES, 28800),
    note(`Everyone who sees this unit sees the label, and its history keeps it.${until}`),
  ], { 'Set label': set, ...(rule && { Remove: remove }) }).querySelector('input')?.select();
}

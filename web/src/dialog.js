// Modal forms. One that fails stays open, with what was typed and the cause.
import { make, messageOf } from './dom.js';

/** @typedef {Record<string, string>} Answers */

/** @param {string} title @param {Record<string, string | boolean>} properties */
export const input = (title, properties) => (
  make('label', {}, title, make('input', { autocomplete: 'off', ...properties })));

/**
 * @param {string} title
 * @param {string} name
 * @param {[string | number, string][]} options values and their texts
 */
export function choice(title, name, options, chosen = options[0][0]) {
  return make('label', {}, title, make('select', { name }, ...options.map(([value, text]) => (
    make('option', { value: `${value}`, selected: value === chosen }, text)))));
}

/** @param {Node[]} fields */
export const pair = (...fields) => make('div', { className: 'pair' }, ...fields);

/** @param {string} text */
export const note = (text) => make('p', { className: 'note' }, text);

/** Seconds, or nothing for no end. @type {[string | number, string][]} */
export const LIFETIMES = [
  [900, '15 minutes'], [3600, '1 hour'], [14400, '4 hours'], [28800, '8 hours'], [43200, '12 hours'],
  [86400, '24 hours'], ['', 'Until changed'],
];

/**
 * @param {string} title
 * @param {Node[]} content
 * @param {Record<string, (answers: Answers) => Promise<unknown>>} actions By their buttons' texts.
 *   The first is the main one, and the only one for which the fields must be valid.
 */
export function openDialog(title, content, actions = {}) {
  const problem = make('p', { className: 'problem', role: 'alert' });
  const buttons = Object.keys(actions).map((value, i) => (
    make('button', { value, className: i ? '' : 'primary', formNoValidate: i > 0 }, value)));
  const dismiss = make('button', { type: 'button' }, buttons.length ? 'Cancel' : 'Close');
  const form = make('form', {}, make('h2', {}, title), ...content, problem,
    make('footer', {}, ...buttons, dismiss));
  const dialog = make('dialog', { ariaLabel: title }, form);

  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    const action = actions[/** @type {HTMLButtonElement} */ (event.submitter).value];
    for (const button of buttons) button.disabled = true;
    try {
      await action(/** @type {Answers} */ (Object.fromEntries(new FormData(form))));
      dialog.close();
    } catch (error) {
      problem.textContent = messageOf(error);
    }
    for (const button of buttons) button.disabled = false;
  });
  dismiss.addEventListener('click', () => dialog.close());
  dialog.addEventListener('close', () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

// Signing in. The console itself is loaded only after that.
import { Refusal, session } from './api.js';
import { byId, field, messageOf } from './dom.js';
import { setIcon } from './icons.js';
import './theme.js';

/** @param {string} problem */
function askForToken(problem) {
  byId('sign-in').hidden = false;
  byId('sign-in-problem').textContent = problem;
  field('token').select();
}

/** @param {string} typed */
async function signIn(typed) {
  const token = typed.trim().replace(/^bearer\s+/i, '');
  try {
    if (!('L' in window)) throw new Error('The server lacks Leaflet. Its log says where that belongs.');
    if (/[^!-~]/.test(token)) throw new Refusal(401, '');
    const settings = await session.begin(token);
    const { start } = await import('./console.js');
    field('token').value = '';
    byId('sign-in').hidden = true;
    byId('console').hidden = false;
    start(settings);
  } catch (error) {
    askForToken(error instanceof Refusal && error.status === 401 ? 'This token is not valid.' : messageOf(error));
  }
}

/** A link's token comes in the fragment, which no server sees. It is taken out of the address at once. */
function tokenFromLink() {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll('+', '%2B')).get('token');
  if (token) history.replaceState(null, '', location.pathname);
  return token;
}

for (const host of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll('[data-icon]'))) {
  setIcon(host, host.dataset.icon ?? '');
  if (!host.textContent) host.ariaLabel = host.title;
}

byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  const button = /** @type {HTMLButtonElement} */ (event.submitter);
  button.disabled = true;
  signIn(field('token').value).finally(() => { button.disabled = false; });
});
addEventListener('hashchange', () => location.reload());

const token = tokenFromLink() ?? session.token;
if (token) signIn(token);
else askForToken(sessionStorage.getItem('farewell') ?? '');
sessionStorage.removeItem('farewell');

// Light or dark: the system's choice, until the dispatcher makes one.

const system = matchMedia('(prefers-color-scheme: dark)');
const root = document.documentElement;

/** @type {Map<string, string>} */
const colours = new Map();

/** A colour of base.css, for a canvas. @param {string} name */
export function colour(name) {
  if (!colours.has(name)) colours.set(name, getComputedStyle(root).getPropertyValue(`--${name}`));
  return /** @type {string} */ (colours.get(name));
}

function apply() {
  root.dataset.theme = localStorage.getItem('theme') ?? (system.matches ? 'dark' : 'light');
  colours.clear();
  dispatchEvent(new Event('themechange'));
}

export function toggleTheme() {
  localStorage.setItem('theme', root.dataset.theme === 'dark' ? 'light' : 'dark');
  apply();
}

system.addEventListener('change', apply);
apply();

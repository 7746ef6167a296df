import js from '@eslint/js';
import globals from 'globals';

const MARKUP = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'bindPopup', 'bindTooltip'];

export default [
  js.configs.recommended,
  { files: ['src/**'], languageOptions: { globals: { ...globals.browser, L: 'readonly' } } },
  { files: ['tools/**', '*.mjs'], languageOptions: { globals: globals.node } },
  {
    rules: {
      eqeqeq: 'error',
      indent: ['error', 2],
      'max-len': ['error', 120],
      'no-implied-eval': 'error',
      'no-restricted-properties': ['error', ...MARKUP.map((property) => (
        { property, message: 'It reads text as markup. See dom.js.' }))],
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      quotes: ['error', 'single', { avoidEscape: true }],
      semi: 'error',
    },
  },
];

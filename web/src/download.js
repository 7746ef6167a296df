// Exports, which the server writes.
import { send, urlOf } from './api.js';
import { now } from './clock.js';
import { choice, note, openDialog } from './dialog.js';
import { make } from './dom.js';

/** @param {string} what @param {string} path @param {Record<string, string>} query */
export function askExport(what, path, query) {
  /** @param {import('./dialog.js').Answers} answers */
  async function save({ format }) {
    const response = await send(urlOf(path, { ...query, format }), { signal: null });
    const href = URL.createObjectURL(await response.blob());
    const stamp = new Date(now()).toISOString().replace(/[-:]|\.\d+/g, '');
    make('a', { href, download: `${path}-${stamp}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  openDialog('Export', [
    note(what),
    choice('Format', 'format', [
      ['csv', 'CSV, for spreadsheets'], ['geojson', 'GeoJSON, for GIS'],
      ['gpx', 'GPX, for navigation devices'], ['kml', 'KML, for Google Earth'],
    ]),
  ], { Download: save });
}

// The Leaflet map, and the means to draw on it.
import { byId, make, onPress } from './dom.js';

const CLOSEST_FIT = 16;
const FARTHEST_CAPTION = 9;

export const map = L.map('map', {
  center: [30, 10],
  zoom: 2,
  minZoom: 2,
  maxZoom: 19,
  zoomSnap: 0.5,
  zoomAnimation: false, // it would leave the sheets, and so the units, in the wrong place meanwhile
  zoomControl: false,
  attributionControl: false,
  worldCopyJump: true,
});

L.control.scale({ position: 'bottomright', imperial: false, maxWidth: 140 }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(byId('map'));
map.on('zoom', () => byId('map').classList.toggle('far', map.getZoom() < FARTHEST_CAPTION));
onPress(byId('zoom-in'), () => map.zoomIn());
onPress(byId('zoom-out'), () => map.zoomOut());

/**
 * Returns its name. Leaflet has tiles at 200, paths at 400 and markers at 600.
 * @param {string} name
 * @param {number} level
 */
export function addPane(name, level) {
  map.createPane(name).style.zIndex = `${level}`;
  return name;
}

/**
 * Adds a canvas that covers the view, and returns a function that has it painted in the next frame.
 * @param {string} pane
 * @param {(pen: CanvasRenderingContext2D, size: L.Point) => void} paint
 * @param {number} rest The least time between paintings during a pan. The canvas moves along anyway.
 */
export function addSheet(pane, paint, rest = 0) {
  const canvas = make('canvas', { className: 'sheet' });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  let frame = 0;
  let paintedAt = 0;

  function repaint() {
    frame = 0;
    const size = map.getSize();
    const { x: width, y: height } = size.multiplyBy(devicePixelRatio).round();
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, size.x, size.y);
    paint(pen, size);
    paintedAt = performance.now();
  }

  const request = () => { frame ||= requestAnimationFrame(repaint); };
  map.getPane(pane)?.append(canvas);
  map.on('moveend zoom resize viewreset', request);
  map.on('move', () => {
    if (performance.now() - paintedAt >= rest) request();
  });
  addEventListener('themechange', request);
  request();
  return request;
}

/**
 * Text at a place.
 * @param {L.LatLngExpression} place
 * @param {string} text
 * @param {string} className
 */
export function caption(place, text, className, pane = 'markerPane') {
  const html = make('span', { className }, text);
  const icon = L.divIcon({ html, className: 'caption', iconSize: [0, 0] });
  return L.marker(place, { icon, pane, interactive: false, keyboard: false });
}

/** Options for a path that map.css styles. @param {string} className */
export const styled = (className) => ({ className, interactive: false });

/**
 * The copy of a place that lies nearest to a longitude.
 * @param {{lat: number, lon: number}} place
 */
export function nearTo({ lat, lon }, longitude = map.getCenter().lng) {
  return L.latLng(lat, lon - 360 * Math.round((lon - longitude) / 360));
}

/**
 * A line that takes the short way across the antimeridian.
 * @param {{lat: number, lon: number}[]} places
 */
export function unbroken(places) {
  let longitude = places[0]?.lon;
  return places.map((place) => {
    const point = nearTo(place, longitude);
    longitude = point.lng;
    return point;
  });
}

/** @param {L.LatLng[] | L.LatLngBounds} extent */
export function fit(extent) {
  if (Array.isArray(extent) && !extent.length) return;
  map.invalidateSize();
  map.fitBounds(Array.isArray(extent) ? L.latLngBounds(extent) : extent,
    { padding: [44, 44], maxZoom: CLOSEST_FIT, animate: false });
}

/**
 * Moves the map only if the place is out of sight, or too far away to make out.
 * @param {Position} position
 */
export function reveal(position) {
  const point = nearTo(position);
  map.invalidateSize();
  if (map.getZoom() < 11) map.setView(point, 14);
  else if (!map.getBounds().pad(-0.08).contains(point)) map.panTo(point);
}

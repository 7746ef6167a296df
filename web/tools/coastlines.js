// Makes src/coastlines.json from land-50m.json of the npm package world-atlas 2.0.2, which holds
// Natural Earth's 1:50m land (public domain).
//
//     node web/tools/coastlines.js land-50m.json >web/src/coastlines.json
//
// Each ring is a string of steps in longitude and latitude, in hundredths of a degree, in the
// digits of the encoded polyline format.
import { readFileSync } from 'node:fs';

/** @typedef {[number, number]} Point */

const TOLERANCE = 0.02; // degrees

/** @type {{arcs: Point[][], transform: {scale: Point, translate: Point}, objects: any}} */
const topology = JSON.parse(readFileSync(process.argv[2], 'utf8'));

/** @param {number} index of an arc, or its complement for the reverse @returns {Point[]} */
function arc(index) {
  const { scale, translate } = topology.transform;
  let x = 0;
  let y = 0;
  const points = topology.arcs[index < 0 ? ~index : index].map(([dx, dy]) => {
    x += dx;
    y += dy;
    return /** @type {Point} */ ([x * scale[0] + translate[0], y * scale[1] + translate[1]]);
  });
  return index < 0 ? points.reverse() : points;
}

/**
 * Lets a ring run past the antimeridian, and closes the one round the pole.
 * @param {Point[]} ring
 */
function flatten(ring) {
  for (let i = 1; i < ring.length; i++) {
    ring[i][0] -= 360 * Math.round((ring[i][0] - ring[i - 1][0]) / 360);
  }
  const [first, last] = [ring[0][0], ring[ring.length - 1][0]];
  if (Math.abs(last - first) > 180) ring.push([last, -90], [first, -90]);
  return ring;
}

/** Douglas and Peucker's method. @param {Point[]} line @returns {Point[]} */
function simplify(line) {
  const [ax, ay] = line[0];
  const [bx, by] = line[line.length - 1];
  const length = Math.hypot(bx - ax, by - ay);
  const offsets = line.map(([x, y]) => (length > TOLERANCE
    ? Math.abs((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / length
    : Math.hypot(x - ax, y - ay)));
  const farthest = offsets.indexOf(Math.max(...offsets));
  if (offsets[farthest] <= TOLERANCE) return [[ax, ay], [bx, by]];
  return [...simplify(line.slice(0, farthest + 1)), ...simplify(line.slice(farthest)).slice(1)];
}

/** @param {number} step */
function digits(step) {
  let text = '';
  let rest = step < 0 ? ~(step << 1) : step << 1;
  for (; rest >= 32; rest >>= 5) text += String.fromCharCode(63 + 32 + (rest & 31));
  return text + String.fromCharCode(63 + rest);
}

/** @param {Point[]} ring */
function encode(ring) {
  const values = ring.flat().map((degrees) => Math.round(degrees * 100));
  return values.map((value, i) => digits(value - (values[i - 2] ?? 0))).join('');
}

/** @type {number[][]} */
const outlines = topology.objects.land.geometries[0].arcs.flat();
const rings = outlines.map((arcs) => simplify(flatten(arcs.flatMap(arc))));
console.log(JSON.stringify({
  source: 'Natural Earth 1:50m land (public domain), by way of world-atlas 2.0.2',
  rings: rings.filter((ring) => ring.length > 4).map(encode),
}));

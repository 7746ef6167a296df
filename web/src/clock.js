// The server's time. Ages are judged by it, since a console's own clock may be wrong.

let offset = Date.now() - performance.now();

export const now = () => performance.now() + offset;

/**
 * A heartbeat that was held up on its way must not make positions look younger, so only the first
 * of a connection may put the clock back.
 * @param {number} time
 * @param {boolean} first
 */
export function setClock(time, first) {
  const seen = time - performance.now();
  offset = first ? seen : Math.max(offset, seen);
}

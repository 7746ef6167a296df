// Keeps GET /events open. EventSource cannot send a token, so this reads the stream itself.
import { isForbidden, send, urlOf } from './api.js';
import { setClock } from './clock.js';
import { messageOf } from './dom.js';

const URL = `${urlOf('events', { minInterval: 1 })}&type=location&type=emergency&type=label&type=area`;
const LONGEST_SILENCE = 12000; // two heartbeats, and some grace
const RETRY_AFTER = 1000;
const RETRY_AFTER_REFUSAL = 10000; // each one is audited

/**
 * @typedef {object} Listener
 * @property {() => void} opened The current locations of all units follow.
 * @property {(event: StreamEvent) => void} event
 * @property {(cause: string) => void} lost
 */

/** @param {Response} response @param {(lines: string[]) => void} take */
async function readLines(response, take) {
  const reader = /** @type {ReadableStream} */ (response.body)
    .pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (;;) {
    const { done, value } = await reader.read()
      .catch(() => { throw new Error('The connection broke.'); });
    if (done) return;
    const lines = (rest + value).split('\n');
    rest = lines.pop() ?? '';
    take(lines);
  }
}

/** Never returns, but throws why it ended. @param {Listener} listener */
async function listenOnce(listener) {
  const connection = new AbortController();
  const watch = () => setTimeout(() => connection.abort(), LONGEST_SILENCE);
  let watchdog = watch();
  let opened = false;

  /** @param {string} line */
  function take(line) {
    if (line.startsWith('data:')) {
      listener.event(JSON.parse(line.slice(5)));
    } else if (/^: \d/.test(line)) {
      setClock(Date.parse(line.slice(2)), !opened);
      if (!opened) listener.opened();
      opened = true;
    }
  }

  try {
    await readLines(await send(URL, { signal: connection.signal }), (lines) => {
      clearTimeout(watchdog);
      watchdog = watch();
      lines.forEach(take);
    });
    throw new Error('The server closed the connection.');
  } catch (error) {
    throw connection.signal.aborted ? new Error('The server has gone silent.') : error;
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}

/**
 * Each connection starts afresh: the present matters here, not what was missed.
 * @param {Listener} listener
 */
export async function listen(listener) {
  for (;;) {
    const error = await listenOnce(listener).catch((cause) => cause);
    const pause = isForbidden(error) ? RETRY_AFTER_REFUSAL : RETRY_AFTER;
    listener.lost(messageOf(error));
    await new Promise((resolve) => { setTimeout(resolve, pause * (1 + Math.random())); });
  }
}

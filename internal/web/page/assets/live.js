// Decides when to load again. The stream only says that something moved: what is shown always
// comes from the API, so the page never has a half-applied view of its own.

import { request } from "./api.js";

const reconnectAfter = 1000;
const shortestRest = 250;

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Calls moved whenever scores may have changed, until the signal aborts. It reads the stream
 * with fetch because EventSource cannot send a token.
 * @param {Record<string, string>} filter
 * @param {AbortSignal} signal
 * @param {() => void} moved
 */
export async function follow(filter, signal, moved) {
  while (!signal.aborted) {
    try {
      const reader = (await request("stream", filter, { signal })).body?.getReader();
      // The greeting counts too, which covers what was missed while there was no stream.
      while (reader && !(await reader.read()).done) moved();
    } catch {
      // The status poll tells the user what is wrong.
    }
    await sleep(reconnectAfter);
  }
}

/**
 * Returns a function that asks for work to be done. Requests made meanwhile merge into one,
 * and slow work earns a longer rest, so that an open page cannot keep the service busy.
 * @param {() => Promise<void>} work
 */
export function throttled(work) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      const start = performance.now();
      await work();
      await sleep(Math.min(5000, Math.max(shortestRest, 4 * (performance.now() - start))));
    }
    running = false;
  };
}

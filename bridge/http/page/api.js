/* Requests to the daemon. Paths are relative, so that the page also works behind a proxy. */

/** After this long without an answer, the daemon counts as lost. */
export const TIMEOUT_MS = 3000;

/**
 * Throws an Error whose message is fit to show.
 * @param {string} path
 * @returns {Promise<any>}
 */
export async function ask(path) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), TIMEOUT_MS);
  let response;
  let body;
  try {
    response = await fetch(path, { signal: controller.signal });
    body = await response.json();
  } catch {
    throw new Error("the gateway does not answer");
  } finally {
    clearTimeout(timer);
  }
  if (!response.ok) {
    throw new Error(body.error);
  }
  return body;
}

/**
 * Runs one step at a time, so that a slow gateway is never asked faster than it answers.
 * @param {() => Promise<number>} step gives the pause after it, in ms
 */
export async function repeat(step) {
  let pauseMs = TIMEOUT_MS;
  try {
    pauseMs = await step();
  } finally {
    setTimeout(() => repeat(step), pauseMs);
  }
}

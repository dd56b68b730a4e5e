// Talks to the service. Addresses are relative, so the page works under a proxy's prefix.

const tokenKey = "scorestream-token";
const patience = 15_000;

/** An answer that is an error. Its code is "offline" when there was no answer. */
export class Problem extends Error {
  /**
   * @param {string} code
   * @param {string} detail
   */
  constructor(code, detail) {
    super(detail);
    this.code = code;
  }
}

/** @param {unknown} error */
export const asProblem = (error) => (error instanceof Problem ? error : new Problem("failed", String(error)));

export const hasToken = () => Boolean(sessionStorage.getItem(tokenKey));

/** @param {string} token It lasts as long as the tab. An empty one forgets it. */
export const keepToken = (token) => sessionStorage.setItem(tokenKey, token);

/**
 * @param {string} path
 * @param {Record<string, string>} query Empty values are left out.
 * @param {RequestInit} init
 */
export async function request(path, query, init) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  const headers = new Headers(init.headers);
  if (hasToken()) headers.set("Authorization", "Bearer " + sessionStorage.getItem(tokenKey));
  const response = await fetch(`v1/${path}?${search}`, { ...init, headers }).catch(offline);
  if (response.ok) return response;
  // Any other form of error comes from a proxy that cannot reach the service.
  const problem = await response.json().catch(offline);
  throw new Problem(problem.code ?? "offline", problem.detail);
}

/** @returns {never} */
function offline() {
  throw new Problem("offline", "the service does not answer");
}

/**
 * A change's values are only shown, so a number among them keeps the digits that it was sent with.
 * @param {string} key
 * @param {unknown} value
 * @param {{source?: string}} [context]
 */
const keepDigits = (key, value, context) =>
  key === "value" && typeof value === "number" && context?.source !== String(value)
    ? (context?.source ?? value)
    : value;

/**
 * @param {string} path
 * @param {Record<string, string>} query An id goes here, as a browser would take ".." out of a path.
 * @returns {Promise<any>}
 */
export async function get(path, query = {}) {
  const response = await request(path, query, { signal: AbortSignal.timeout(patience) });
  return JSON.parse(await response.text().catch(offline), keepDigits);
}

/**
 * @param {string} path
 * @param {object} body
 * @returns {Promise<any>}
 */
export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await request(
    path,
    {},
    { method: "POST", headers, body: JSON.stringify(body), signal: AbortSignal.timeout(patience) },
  );
  return JSON.parse(await response.text().catch(offline), keepDigits);
}

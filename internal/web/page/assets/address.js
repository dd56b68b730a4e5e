// The address holds the view with its search and filters, so that it can be reloaded and passed on.

const current = () => new URLSearchParams(location.hash.replace(/^#\/?/, ""));

/** @param {URLSearchParams} parameters */
const hash = (parameters) => "#/" + String(parameters).replaceAll("%2F", "/");

/** @param {string} name */
export const parameter = (name) => current().get(name) ?? "";

/**
 * Changes the address in place, so that Back leaves the view and does not undo a search letter by letter.
 * @param {Record<string, string>} changes An empty value takes its parameter out.
 */
export function setParameters(changes) {
  const parameters = current();
  for (const [name, value] of Object.entries(changes)) {
    if (value) parameters.set(name, value);
    else parameters.delete(name);
  }
  history.replaceState(null, "", hash(parameters));
}

/**
 * @param {"scan" | "change" | "target" | "rollup" | "view"} kind
 * @param {string} id
 * @param {Record<string, string>} more
 */
export const address = (kind, id, more = {}) => hash(new URLSearchParams({ [kind]: id, ...more }));

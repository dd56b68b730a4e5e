// Builds and updates elements. Strings only ever become text nodes and attribute values.

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => void)>} Attributes */

const handlers = ["onclick", "oninput", "onchange", "onsubmit"];

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Reflect.set(element, name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 */
export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {Event} event */
export const valueOf = (event) => /** @type {HTMLInputElement} */ (event.target).value;

/**
 * Makes an element's content that of some new nodes. It changes only what differs, so that
 * focus, selection and a half-made click survive a live update.
 * @param {string} id
 * @param {...Child} content
 */
export function paint(id, ...content) {
  const focused = document.activeElement;
  patchChildren(/** @type {Element} */ (document.getElementById(id)), h("div", {}, content));
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/** @param {Node} node */
const identity = (node) => node.nodeName + " " + (node instanceof Element ? (node.getAttribute("data-key") ?? "") : "");

/**
 * @param {Element} parent
 * @param {Element} wanted
 */
function patchChildren(parent, wanted) {
  const spare = [...parent.childNodes];
  const nodes = [...wanted.childNodes].map((next) => {
    const place = spare.findIndex((old) => identity(old) === identity(next));
    return place < 0 ? next : patch(spare.splice(place, 1)[0], next);
  });
  for (const old of spare) old.remove();
  nodes.forEach((node, i) => {
    if (parent.childNodes[i] !== node) parent.insertBefore(node, parent.childNodes[i] ?? null);
  });
}

/**
 * @param {ChildNode} old
 * @param {ChildNode} next
 */
function patch(old, next) {
  if (old instanceof Element && next instanceof Element) {
    for (const name of old.getAttributeNames()) if (!next.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of next.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    for (const name of handlers) Reflect.set(old, name, Reflect.get(next, name));
    const chosen = next instanceof HTMLSelectElement && next.value;
    patchChildren(old, next);
    // Once a control has been used, its attributes no longer say what it shows.
    if (old instanceof HTMLSelectElement && chosen !== false && old !== document.activeElement) old.value = chosen;
    if (old instanceof HTMLInputElement && next instanceof HTMLInputElement) {
      old.checked = next.checked;
      if (next.hasAttribute("value") && old !== document.activeElement) old.value = next.value;
    }
  } else if (old.nodeValue !== next.nodeValue) {
    old.nodeValue = next.nodeValue;
  }
  return old;
}

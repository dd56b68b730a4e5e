// The small parts that several views share.

import { address, parameter, setParameters } from "./address.js";
import { h, valueOf } from "./dom.js";
import { counted, label, points, quoted, sum } from "./format.js";

/** @import { Child } from "./dom.js" */
/** @import { Compliance, Subject } from "./types.js" */

const notClean = "good, not clean";
const incomplete = ", incomplete";

/** @type {Record<string, string>} Each tone has a shape as well as a colour. */
const tones = {
  critical: "bad",
  warning: "fair",
  good: "good",
  [notClean]: "fair",
  "Very High": "bad",
  High: "poor",
  Medium: "fair",
  Low: "good",
};

/** @param {string} grade A band or a level. */
export function tone(grade) {
  const usual = tones[grade.replace(incomplete, "")] ?? "none";
  return usual === "good" && grade.endsWith(incomplete) ? "fair" : usual;
}

/**
 * Adds to a band or a level that its score may lack events, which also keeps it from being green.
 * @param {string} grade
 * @param {{incomplete?: boolean}} score
 */
export const qualified = (grade, score) => (score.incomplete ? grade + incomplete : grade);

/** @param {{incomplete?: boolean}} score */
export const incompleteWarning = (score) =>
  score.incomplete && warning("This score is incomplete, and may be wrong: events behind it may have been lost.");

/** @param {string} grade */
export const badge = (grade) => h("span", { class: "badge mark " + tone(grade) }, label(grade));

/** @param {Compliance} score */
export const violationCount = (score) => sum(Object.values(score.violation_summary)) + (score.other_violations ?? 0);

/**
 * A scan with violations can score 100: by rounding, or if they have no weight.
 * @param {Compliance} score
 */
export const scanGrade = (score) =>
  score.compliance_score === 100 && violationCount(score) > 0 && !score.incomplete
    ? notClean
    : qualified(score.score_status, score);

/**
 * Says what the score of a scan, a target or a roll-up does not show.
 * @param {Compliance} score
 */
export const caveats = (score) => [
  incompleteWarning(score),
  scanGrade(score) === notClean &&
    score.weighted_violations > 0 &&
    score.total_rows_scanned !== 0 &&
    warning(
      `The score only rounds to 100. The ${{ target: "target", rollup: "roll-up" }[score.kind] ?? "scan"} has `,
      counted(violationCount(score), "violation") + ".",
    ),
  score.unweighted_severities.length > 0 &&
    warning("The score leaves out severities that have no weight: ", quoted(score.unweighted_severities.join(", "))),
];

/** @param {string[]} ids What a list lacks. */
export const setAside = (ids) =>
  ids.length > 0 &&
  warning(
    "Missing here because their state is damaged, and any may be the worst: ",
    quoted(ids.slice(0, 10).join(", ")),
    ids.length > 10 && ` and ${ids.length - 10} more`,
  );

/**
 * A box whose text is the parameter q of the address.
 * @param {string} name
 * @param {() => void} searched
 */
export function searchBox(name, searched) {
  const oninput = (/** @type {Event} */ event) => {
    setParameters({ q: valueOf(event) });
    searched();
  };
  return h("input", { type: "search", placeholder: name, "aria-label": name, value: parameter("q"), oninput });
}

/**
 * @param {string} key
 * @param {string} title
 * @param {Child} aside
 * @param {...(Child | Child[])} content
 */
export const card = (key, title, aside, ...content) =>
  h(
    "section",
    { class: "card", id: key, "data-key": key, "aria-label": title },
    h("header", {}, h("h2", {}, title), aside && h("span", { class: "muted" }, aside)),
    ...content,
  );

/** @param {...Child} content */
export const note = (...content) => h("p", { class: "note" }, content);

/** @param {...Child} content */
export const warning = (...content) => h("p", { class: "note warning mark fair" }, h("span", {}, content));

/**
 * @param {string[]} columns Headings. One that starts with # is that of a column of numbers.
 * @param {Element[]} rows
 * @param {Child} [foot]
 */
export function table(columns, rows, foot) {
  const headings = columns.map((c) => h("th", { scope: "col", class: c[0] === "#" && "number" }, c.replace("#", "")));
  return h("table", {}, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, rows), foot && h("tfoot", {}, foot));
}

/** @param {...Child} content */
export const numberCell = (...content) => h("td", { class: "number" }, content);

/** @typedef {[name: string, address: string][]} Trail */

/** @type {Trail} */
const overviewTrail = [["Scans and changes", address("view", "overview")]];

/**
 * Returns the roll-ups that a target with some id belongs to.
 * @param {string} id
 * @returns {Trail}
 */
export function rollupTrail(id) {
  const parts = id.split("/").slice(0, -1).slice(0, 8);
  /** @type {Trail} */
  const below = parts.map((part, i) => [part || "/", address("rollup", parts.slice(0, i + 1).join("/") + "/")]);
  return id ? [["All targets", address("rollup", "/")], ...below.slice(id[0] === "/" ? 1 : 0)] : [];
}

/** @param {Subject} subject */
export const trailTo = ({ kind, id }) => (kind === "target" ? rollupTrail(id) : overviewTrail);

/**
 * @param {string} kind
 * @param {string} title
 * @param {Trail} trail
 * @param {Child} [control]
 */
export function heading(kind, title, trail = overviewTrail, control = null) {
  const steps = trail.flatMap(([name, href]) => [h("a", { href }, quoted(name)), " / "]);
  const breadcrumb = kind && h("nav", { "aria-label": "Breadcrumb" }, steps, kind);
  return h("div", { class: "heading spread" }, h("div", {}, breadcrumb, h("h1", {}, quoted(title))), control);
}

/**
 * @param {number | null} score
 * @param {string | Child[]} grade A band or a level, or what stands in its place.
 * @param {[string, Child][]} facts
 */
export const headline = (score, grade, facts) => [
  h(
    "div",
    { class: "headline" },
    h("strong", { id: "score" }, points(score)),
    typeof grade === "string" ? badge(grade) : grade,
  ),
  h(
    "dl",
    { class: "facts" },
    facts.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  ),
];

/**
 * @param {string} worked
 * @param {number | null} result
 */
export const equation = (worked, result) =>
  h("p", { class: "equation" }, worked, " ", h("strong", {}, "=\u00a0" + points(result)));

/** Remembers the way through a list's pages, since cursors lead only forwards. */
export class Pager {
  /** @type {string[]} */
  #cursors = [];
  #turned;

  /** @param {() => void} turned */
  constructor(turned) {
    this.#turned = turned;
  }

  get cursor() {
    return this.#cursors.at(-1) ?? "";
  }

  reset() {
    this.#cursors = [];
  }

  /** @param {string | null} next */
  draw(next) {
    const passed = this.#cursors;
    /** @type {(text: string, cursors: string[] | null) => Element} */
    const button = (text, cursors) => {
      const onclick = () => {
        this.#cursors = cursors ?? this.#cursors;
        this.#turned();
      };
      // A button that became disabled would drop the keyboard's focus.
      return h("button", { type: "button", "aria-disabled": String(!cursors), onclick }, text);
    };
    return (
      (passed.length > 0 || next !== null) &&
      h(
        "footer",
        { class: "pager" },
        button("Previous", passed.length > 0 ? passed.slice(0, -1) : null),
        h("span", { class: "muted" }, `Page ${passed.length + 1}`),
        button("Next", next === null || next === this.cursor ? null : [...passed, next]),
      )
    );
  }
}

// The small parts that several views share.

import { h } from "./dom.js";
import { label, points, quoted, sum } from "./format.js";

/** @import { Child } from "./dom.js" */
/** @import { ComplianceScore } from "./types.js" */

export const notClean = "good, not clean";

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
export const tone = (grade) => tones[grade] ?? "none";

/** @param {string} grade */
export const badge = (grade) => h("span", { class: "badge mark " + tone(grade) }, label(grade));

/** @param {ComplianceScore} score */
export const violationCount = (score) => sum(Object.values(score.violation_summary));

/**
 * A scan with violations can score 100: by rounding, or if they have no weight.
 * @param {ComplianceScore} score
 */
export const scanGrade = (score) =>
  score.compliance_score === 100 && violationCount(score) > 0 ? notClean : score.score_status;

/**
 * @param {"scan" | "change"} kind
 * @param {string} id
 */
export const address = (kind, id) => "#/" + new URLSearchParams({ [kind]: id });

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

/**
 * @param {string} kind
 * @param {string} id
 */
export const heading = (kind, id) =>
  h(
    "div",
    { class: "heading" },
    h("nav", { "aria-label": "Breadcrumb" }, h("a", { href: "#/" }, "Overview"), " / " + kind),
    h("h1", {}, quoted(id)),
  );

/**
 * @param {number | null} score
 * @param {string} grade
 * @param {[string, Child][]} facts
 */
export const headline = (score, grade, facts) => [
  h("div", { class: "headline" }, h("strong", { id: "score" }, points(score)), badge(grade)),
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

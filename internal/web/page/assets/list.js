// A list of scores, worst first, with its grades and pages.

import { address, parameter, setParameters } from "./address.js";
import { get } from "./api.js";
import { sparkline } from "./charts.js";
import { h } from "./dom.js";
import { label, number, points, quoted, sum } from "./format.js";
import { badge, card, note, numberCell, Pager, setAside, table, tone } from "./widgets.js";

/** @import { Child } from "./dom.js" */
/** @import { List, Shell, Ticket } from "./types.js" */

const pageSize = "10";

/**
 * @template S
 * @typedef {object} Kind
 * @property {"scan" | "change" | "target"} name
 * @property {string} filter The name of its grades, and of the parameter that selects one.
 * @property {string[]} grades
 * @property {string} sense
 * @property {{name: string, text: string, note: string}} [option] A parameter that a checkbox sets to true.
 * @property {(score: S, ticket?: Ticket) => Brief} brief
 */

/** @typedef {{points: number | null, grade: string | Element, about: Child[]}} Brief */

/**
 * @param {"scan" | "change" | "target" | "rollup"} kind
 * @param {string} id
 * @param {(number | null)[]} trend
 * @param {Brief} brief
 */
export const scoreRow = (kind, id, trend, brief) =>
  h(
    "tr",
    { "data-key": id },
    h("th", { scope: "row" }, h("a", { href: address(kind, id) }, quoted(id)), h("small", {}, brief.about)),
    h("td", {}, sparkline(trend)),
    numberCell(h("strong", {}, points(brief.points))),
    h("td", {}, typeof brief.grade === "string" ? badge(brief.grade) : brief.grade),
  );

/**
 * @template S
 * @param {Shell} shell
 * @param {Kind<S>} kind
 * @param {Record<string, string>} scope
 */
export function list(shell, kind, scope = {}) {
  const pager = new Pager(shell.reload);
  const plural = kind.name + "s";
  let chosen = parameter(kind.filter);
  const ticked = () => Boolean(kind.option && parameter(kind.option.name));

  const toggle = () => {
    if (kind.option) setParameters({ [kind.option.name]: ticked() ? "" : "true" });
    pager.reset();
    shell.reload();
  };
  const checkbox = () =>
    kind.option &&
    h(
      "label",
      { class: "option" },
      h("input", { type: "checkbox", checked: ticked(), onchange: toggle }),
      kind.option.text,
    );

  /** @type {(grade: string, count: number) => Element} */
  const chip = (grade, count) => {
    const onclick = () => {
      chosen = grade;
      setParameters({ [kind.filter]: grade });
      pager.reset();
      shell.reload();
    };
    const look = grade && "mark " + tone(grade);
    const attributes = {
      type: "button",
      class: look,
      "data-key": grade,
      "aria-pressed": String(grade === chosen),
      onclick,
    };
    return h("button", attributes, label(grade || "all"), h("b", {}, number(count)));
  };

  /** @param {List<S>["items"][number]} item */
  const row = ({ id, score, trend, ticket }) => scoreRow(kind.name, id, trend, kind.brief(score, ticket));

  /** @param {string} q */
  async function load(q) {
    const option = kind.option && ticked() ? { [kind.option.name]: "true" } : {};
    /** @type {List<S>} */
    const page = await get(plural, {
      ...scope,
      ...option,
      q,
      [kind.filter]: chosen,
      limit: pageSize,
      cursor: pager.cursor,
    });
    const total = sum(Object.values(page.totals));
    const grades = kind.grades.filter((grade) => grade !== "unscored" || page.totals[grade] > 0 || grade === chosen);
    const nothing = total === 0 ? `No ${plural} yet.` : `No ${plural} match${page.next_cursor ? " on this page" : ""}.`;
    const draw = () =>
      card(
        plural,
        label(plural),
        h("span", {}, kind.sense, checkbox()),
        h(
          "div",
          { class: "chips", role: "group", "aria-label": label(kind.filter) },
          chip("", total),
          grades.map((grade) => chip(grade, page.totals[grade])),
        ),
        kind.option && ticked() && note(kind.option.note),
        setAside(page.set_aside),
        page.items.length > 0
          ? table([label(kind.name), "Trend", "#Score", label(kind.filter)], page.items.map(row))
          : note(nothing),
        pager.draw(page.next_cursor),
      );
    return { total: total + page.set_aside.length, draw };
  }
  return { load, pager };
}

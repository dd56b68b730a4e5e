// How a change's level, worst case, floor and ticket are shown, in a list and on its page.

import { h } from "./dom.js";
import { clock, points, quoted } from "./format.js";
import { badge, qualified, tone } from "./widgets.js";

/** @import { Child } from "./dom.js" */
/** @import { RiskScore, Ticket } from "./types.js" */

/**
 * A Low that could be higher is not shown in green.
 * @param {RiskScore} score
 */
export function levelBadge(score) {
  const level = qualified(score.risk ?? "unscored", score);
  const doubtful = level === "Low" && score.worst_case && score.worst_case.risk !== level;
  return doubtful ? h("span", { class: "badge mark none" }, level) : badge(level);
}

/** @param {RiskScore} score */
export const caveats = ({ floor, worst_case: worst }) => [
  floor !== undefined && h("span", { class: "caveat" }, "Floor: ", quoted(floor)),
  worst &&
    h(
      "span",
      { class: "caveat" },
      "Worst case ",
      h("b", { class: tone(worst.risk) }, `${points(worst.risk_score)} ${worst.risk}`),
    ),
];

/**
 * A date with a zone is shown in the reader's own. Any other is shown as it was written.
 * @param {string} text
 */
function date(text) {
  const time = /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(time) ? quoted(text) : h("time", { datetime: text, title: text }, clock(time, true));
}

/** @param {Child[]} parts */
const dotted = (parts) => parts.filter(Boolean).flatMap((part, i) => (i > 0 ? [" · ", part] : [part]));

/** @param {Ticket} ticket */
export const schedule = ({ status, planned_start_date: start }) =>
  dotted([status && quoted(status), start && h("span", {}, "Starts ", date(start))]);

/**
 * @param {RiskScore} score
 * @param {Ticket} [ticket]
 */
export function changeBrief(score, ticket = { closed: false }) {
  const policy = score.policy === null ? "No fields yet" : quoted(score.policy);
  const [when, doubts] = [schedule(ticket), caveats(score).filter(Boolean)];
  // A ticket says more than the policy does, and a worst case more than that the score is provisional.
  const rest = dotted([!ticket.title && policy, score.provisional && !score.worst_case && "provisional"]);
  return {
    points: score.risk_score,
    grade: levelBadge(score),
    about: [
      ticket.title && h("span", { class: "line-of title" }, quoted(ticket.title)),
      when.length > 0 && h("span", { class: "line-of schedule" }, when),
      rest.length > 0 && h("span", { class: "line-of" }, rest),
      doubts.length > 0 && h("span", { class: "caveats" }, doubts),
    ],
  };
}

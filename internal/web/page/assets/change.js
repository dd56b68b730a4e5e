// A change: its policy, the points of each parameter and question, and how the two parts combine.

import { get } from "./api.js";
import { bar, historyCard } from "./charts.js";
import { h } from "./dom.js";
import { label, number, points, quoted, visible } from "./format.js";
import {
  card,
  equation,
  heading,
  headline,
  incompleteWarning,
  note,
  numberCell,
  qualified,
  table,
  warning,
} from "./widgets.js";

/** @import { Change, Point, RiskItem, RiskScore, View, Wording } from "./types.js" */

/** @param {RiskScore} score */
function scoreCard(score) {
  return card(
    "summary",
    "Risk score",
    "Lower is better",
    headline(score.risk_score, qualified(score.risk ?? "unscored", score), [
      ["Policy", score.policy === null ? "–" : quoted(score.policy)],
      ["Submitted as", score.submitted_risk === null ? "–" : quoted(score.submitted_risk)],
      ["Survey", label(score.survey_status)],
    ]),
    incompleteWarning(score),
    score.provisional && note("Provisional until every question is answered."),
    score.warnings.map((text) => warning(quoted(text))),
  );
}

/** @param {Change} change */
function combination({ score, levels }) {
  const { profile_score: profile, survey_score: survey, weightage } = score;
  if (score.risk_score === null) return [note(`There is no score, as ${score.reason}.`)];
  /** @type {[string, number | null, number][]} */
  const both = [
    ["profile", profile, weightage.profile],
    ["survey", survey, weightage.survey],
  ];
  const parts = both.filter(([, part]) => part !== null);
  const terms = parts.map(([, part, share]) => `${points(part)} × ${number(share)}`);
  return [
    note(`(${parts.map(([name]) => `${name} score × its weightage`).join(" + ")}) ÷ 100`),
    equation(`(${terms.join(" + ")}) ÷ 100`, score.risk_score),
    score.survey_status === "pending" && note("No question is answered yet, so the profile stands alone."),
    note(`Low up to ${levels.low}, Medium up to ${levels.medium}, High up to ${levels.high}, and Very High above.`),
  ];
}

/**
 * @param {RiskItem} item
 * @param {Wording} wording
 */
function row(item, wording) {
  const muted = (/** @type {string} */ text) => h("span", { class: "muted" }, text);
  const blank = item.value === null || item.value === "";
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, quoted(wording.text ?? item.field ?? item.question)),
    h("td", {}, blank ? muted(item.field ? "Empty" : "No answer") : quoted(item.value)),
    h(
      "td",
      {},
      item.rule === null ? muted("No rule matches") : [muted(`Rule ${item.rule}: `), quoted(wording.rule ?? "")],
    ),
    numberCell(
      ...bar(item.score / (item.max_score || 1), h("strong", {}, number(item.score)), " of " + number(item.max_score)),
    ),
    numberCell("× " + number(item.weight)),
  );
}

/**
 * @param {"profile" | "survey"} part
 * @param {RiskItem[]} items
 * @param {Wording[]} wordings
 * @param {number | null} result
 */
function partCard(part, items, wordings, result) {
  if (items.length === 0) return null;
  const total = (/** @type {"score" | "max_score"} */ of) =>
    items.map((item) => number(item[of]) + (item.weight === 1 ? "" : "×" + number(item.weight))).join(" + ");
  const names = part === "profile" ? ["Parameter", "Value"] : ["Question", "Answer"];
  return card(
    part,
    label(part),
    "100 × points ÷ greatest points, by weight",
    table(
      [...names, "Matched rule", "#Points", "#Weight"],
      items.map((item, i) => row(item, wordings[i])),
    ),
    result !== null && equation(`100 × (${total("score")}) ÷ (${total("max_score")})`, result),
    result !== null &&
      items.every((item) => item.max_score * item.weight === 0) &&
      note("With no points to earn, it is 0."),
  );
}

/**
 * @param {string} id
 * @returns {View}
 */
export function changeView(id) {
  return {
    title: `${visible(id)} · scorestream`,
    follows: { kind: "change", id },
    async load() {
      /** @type {[Change, {points: Point[]}]} */
      const [change, history] = await Promise.all([get("changes/-", { id }), get("changes/-/history", { id })]);
      const { score, levels } = change;
      return () =>
        h(
          "div",
          { "data-key": "change " + id },
          heading("Change", id),
          h(
            "div",
            { class: "columns detail" },
            scoreCard(score),
            historyCard(history.points, [
              ["Medium >", levels.low],
              ["High >", levels.medium],
              ["Very High >", levels.high],
            ]),
            partCard("profile", score.parameters, change.parameters, score.profile_score),
            partCard("survey", score.questions, change.questions, score.survey_score),
            card("overall", "How the parts combine", `Rules ${score.rules_version}`, combination(change)),
          ),
        );
    },
  };
}

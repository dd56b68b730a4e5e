// A change: its score, its survey, the points of each parameter and question, and how the two parts combine.

import { get } from "./api.js";
import { bar, historyCard } from "./charts.js";
import { h } from "./dom.js";
import { counted, label, number, points, quoted, visible } from "./format.js";
import { caveats, levelBadge, schedule } from "./risk.js";
import { surveyForm } from "./survey.js";
import { card, equation, heading, headline, incompleteWarning, note, numberCell, table, warning } from "./widgets.js";

/** @import { Change, Point, RiskItem, RiskScore, Shell, View, Wording } from "./types.js" */

/** @param {RiskScore} score */
function scoreCard(score) {
  const open = [...score.parameters, ...score.questions].filter((item) => item.open).length;
  const level = [levelBadge(score), h("div", { class: "caveats" }, caveats(score))];
  return card(
    "summary",
    "Risk score",
    "Lower is better",
    headline(score.risk_score, level, [
      ["Policy", score.policy === null ? "–" : quoted(score.policy)],
      ["Submitted as", score.submitted_risk === null ? "–" : quoted(score.submitted_risk)],
      ["Survey", label(score.survey_status)],
    ]),
    incompleteWarning(score),
    score.provisional && note("Provisional until every question is answered."),
    open > 0 &&
      note(`${counted(open, "value")} ${open === 1 ? "is" : "are"} open: missing, or not understood by the rules.`),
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
    score.floor !== undefined &&
      note("The floor ", quoted(score.floor), ` raises the level to ${score.risk}, whatever the score.`),
    score.worst_case &&
      note(`With every open value at its greatest points, the score would be ${points(score.worst_case.risk_score)}.`),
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
      item.open && h("span", { class: "badge mark fair open" }, "Open"),
      item.rule === null
        ? muted(item.open ? `Could be up to ${number(item.max_score)}` : "No rule matches")
        : [muted(`Rule ${item.rule}: `), quoted(wording.rule ?? "")],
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
 * @param {Shell} shell
 * @param {string} id
 * @returns {View}
 */
export function changeView(shell, id) {
  const form = surveyForm(shell, id);
  return {
    title: `${visible(id)} · scorestream`,
    follows: { kind: "change", id },
    async load() {
      /** @type {[Change, {points: Point[]}]} */
      const [change, history] = await Promise.all([get("changes/-", { id }), get("changes/-/history", { id })]);
      const { score, levels, ticket } = change;
      const trial = await form.load(change);
      return () =>
        h(
          "div",
          { "data-key": "change " + id },
          heading("Change", id),
          h(
            "p",
            { class: "ticket" },
            ticket.title && h("strong", {}, quoted(ticket.title)),
            h("span", { class: "muted" }, schedule(ticket)),
          ),
          h(
            "div",
            { class: "columns detail" },
            scoreCard(score),
            historyCard(history.points, [
              ["Medium >", levels.low],
              ["High >", levels.medium],
              ["Very High >", levels.high],
            ]),
            form.draw(change, trial),
            partCard("profile", score.parameters, change.parameters, score.profile_score),
            partCard("survey", score.questions, change.questions, score.survey_score),
            card("overall", "How the parts combine", `Rules ${score.rules_version}`, combination(change)),
          ),
        );
    },
  };
}

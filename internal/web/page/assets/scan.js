// A scan or a target: its score, the arithmetic, the rules to fix first, and its violations.

import { address } from "./address.js";
import { asProblem, get } from "./api.js";
import { bar, historyCard } from "./charts.js";
import { h } from "./dom.js";
import { exportButton } from "./export.js";
import { counted, label, moment, number, points, quoted, visible } from "./format.js";
import { reviews } from "./review.js";
import { violationList } from "./violations.js";
import {
  card,
  caveats,
  equation,
  heading,
  headline,
  note,
  numberCell,
  Pager,
  scanGrade,
  table,
  trailTo,
  violationCount,
  warning,
} from "./widgets.js";

/** @import { Page, Point, Rule, Scan, Shell, Subject, View } from "./types.js" */

/** @type {(kind: "scan" | "target", id: string) => Element} */
const link = (kind, id) => h("a", { href: address(kind, id) }, quoted(id));

/** @param {Scan} scan */
function scanCard({ score, sealed, target_id: target }) {
  return card(
    "summary",
    "Compliance score",
    "Higher is better",
    headline(score.compliance_score, scanGrade(score), [
      ["Violations", number(violationCount(score))],
      ["False positives", number(score.false_positives)],
      ["Rows scanned", number(score.total_rows_scanned)],
      ["Scan", sealed ? "Sealed" : label(String(score.scan_status))],
    ]),
    target &&
      h("p", { class: "callout" }, "One run of ", link("target", target), ", where reviews of earlier runs count too."),
    caveats(score),
  );
}

/** @param {Scan} target */
function targetCard({ score, last_scan_began: began, missing_violations: missing }) {
  return card(
    "summary",
    "Compliance score",
    "Higher is better",
    headline(score.compliance_score, scanGrade(score), [
      ["Open", number(violationCount(score))],
      ["New", number(score.new_violations)],
      ["Resolved", number(score.resolved)],
      ["Accepted", number(score.risk_accepted)],
      ["Rows", number(score.total_rows_scanned)],
    ]),
    score.last_scan_id && began
      ? h(
          "p",
          { class: "callout" },
          "Last scan: ",
          h("a", { href: address("scan", score.last_scan_id) }, moment(began)),
        )
      : warning("No whole scan has completed yet, so there may be more to find."),
    missing !== undefined &&
      warning(`A later scan lacks ${counted(missing, "violation")} that it says it sent, so it clears nothing yet.`),
    caveats(score),
  );
}

/** @param {Scan} scan */
function arithmetic({ score, greatest_weight: greatest }) {
  const { total_rows_scanned: rows, weighted_violations: weighted } = score;
  if (rows === null) return [note(`There is no score, as ${score.reason}.`)];
  if (rows === 0) return [warning("A scan of zero rows scores 100, whatever it found.")];
  return [
    note("100 × (1 − weighted ÷ (rows × greatest weight))"),
    equation(`100 × (1 − ${number(weighted)} ÷ (${number(rows)} × ${number(greatest)}))`, score.compliance_score),
    score.compliance_score === 0 && note("A score does not go below 0."),
  ];
}

/** @param {Scan} scan */
function formulaCard(scan) {
  const rows = scan.terms.map((term) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, quoted(term.severity)),
      numberCell(number(term.count)),
      numberCell(scan.score.unweighted_severities.includes(term.severity) ? "none" : "× " + number(term.weight)),
      numberCell(number(term.weighted_violations)),
    ),
  );
  const total = h(
    "tr",
    {},
    h("th", { scope: "row", colspan: 3 }, "Weighted violations"),
    numberCell(number(scan.score.weighted_violations)),
  );
  return card(
    "formula",
    "How it is computed",
    `Rules ${scan.score.rules_version}`,
    table(["Severity", "#Count", "#Weight", "#Weighted"], rows, total),
    arithmetic(scan),
  );
}

/**
 * @param {number | null} gain
 * @param {boolean} helps Whether the exact score would rise.
 */
const gainText = (gain, helps) => (gain === null ? "–" : gain === 0 && helps ? "<0.01" : "+" + points(gain));

/**
 * @param {(Page<Rule> & {total: number}) | string} rules A page, or why there is none.
 * @param {Pager} pager
 * @param {(rule: string) => void} show
 */
function rulesCard(rules, pager, show) {
  if (typeof rules === "string") return card("rules", "Fix first", null, note(label(rules) + "."));
  // The bars show weights, which still differ where the gains round to nothing.
  const most = Math.max(...rules.items.map((rule) => rule.weighted_violations)) || 1;
  const rows = rules.items.map(
    ({ rule_id: id, violations, weighted_violations: weighted, gain, score_if_fixed: fixed }) =>
      h(
        "tr",
        { "data-key": id ?? "" },
        h(
          "th",
          { scope: "row" },
          id === null
            ? h("span", { class: "muted" }, "No rule given")
            : h(
                "button",
                { type: "button", class: "link", title: "Show its violations", onclick: () => show(id) },
                quoted(id),
              ),
        ),
        numberCell(number(violations)),
        numberCell(...bar(weighted / most, h("strong", {}, gainText(gain, weighted > 0 && fixed !== 0)))),
        numberCell(points(fixed)),
      ),
  );
  return card(
    "rules",
    "Fix first",
    counted(rules.total, "rule"),
    rows.length > 0 ? table(["Rule", "#Count", "#Gain", "#If fixed"], rows) : note("Nothing to fix."),
    pager.draw(rules.next_cursor),
  );
}

/**
 * The score is still worth showing when its parts cannot be listed.
 * @param {unknown} error
 */
function reasonOrThrow(error) {
  const problem = asProblem(error);
  if (problem.code === "sealed" || problem.code === "too_many_rules") return problem.message;
  throw problem;
}

/**
 * @param {Shell} shell
 * @param {Subject} subject
 * @returns {View}
 */
export function scanView(shell, subject) {
  const { kind, id } = subject;
  const reviewing = reviews(shell, subject);
  const violations = violationList(shell, subject, reviewing.button);
  const pager = new Pager(shell.reload);
  return {
    title: `${visible(id)} · scorestream`,
    follows: { kind, id },
    async load() {
      // The violations come first, so that the score holds every review that they show.
      const tell = await reviewing.check().catch(reasonOrThrow);
      const listed = await violations.load().catch(reasonOrThrow);
      /** @type {[Scan, {points: Point[]}, Parameters<typeof rulesCard>[0]]} */
      const [scan, history, rules] = await Promise.all([
        get(`${kind}s/-`, { id }),
        get(`${kind}s/-/history`, { id }),
        get(`${kind}s/-/rules`, { id, limit: "5", cursor: pager.cursor }).catch(reasonOrThrow),
      ]);
      if (typeof tell !== "string") tell(scan);
      /** @type {[string, number][]} */
      const limits = [
        ["Warning ≥", scan.bands.warning],
        ["Good ≥", scan.bands.good],
      ];
      return () => {
        const list = typeof listed !== "string" && violations.draw(listed, scan);
        const sums = [formulaCard(scan), rulesCard(rules, pager, violations.showRule)];
        const cards =
          kind === "target"
            ? [targetCard(scan), historyCard(history.points, limits, "Score across scans"), list, ...sums]
            : [scanCard(scan), historyCard(history.points, limits), ...sums, list];
        return h(
          "div",
          { "data-key": `${kind} ${id}` },
          heading(label(kind), id, trailTo(subject), !scan.sealed && exportButton(shell, subject)),
          h("div", { class: "columns detail" }, cards),
        );
      };
    },
  };
}

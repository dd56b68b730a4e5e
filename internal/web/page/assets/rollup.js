// A roll-up: its score and worst target, the roll-ups below it, and all its targets.

import { address, parameter } from "./address.js";
import { asProblem, get } from "./api.js";
import { bandBar, historyCard } from "./charts.js";
import { h } from "./dom.js";
import { counted, label, number, points, quoted, sum, visible } from "./format.js";
import { list, scoreRow } from "./list.js";
import { noTargetsPanel } from "./states.js";
import {
  card,
  caveats,
  heading,
  headline,
  note,
  Pager,
  qualified,
  rollupTrail,
  scanGrade,
  searchBox,
  setAside,
  table,
  tone,
  violationCount,
  warning,
} from "./widgets.js";

/** @import { Kind } from "./list.js" */
/** @import { Bands, List, Point, Rollup, RollupScore, Shell, TargetScore, View } from "./types.js" */

const bands = ["critical", "warning", "good", "unscored"];

/** @type {Kind<TargetScore>} */
const targets = {
  name: "target",
  filter: "band",
  grades: bands,
  sense: "Lowest first",
  brief: (score) => ({
    points: score.compliance_score,
    grade: scanGrade(score),
    about: [
      `${number(violationCount(score))} open`,
      score.last_scan_id === null && " · no whole scan yet",
      score.unweighted_severities.length > 0 && " · some have no weight",
      score.new_violations > 0 && h("span", { class: "tag" }, `${number(score.new_violations)} new`),
    ],
  }),
};

/**
 * The worst target is never shown as good: a roll-up does not say whether that one's score is incomplete.
 * @param {RollupScore} score
 * @param {Bands} limits
 */
function worstTarget({ worst }, limits) {
  if (!worst) return null;
  const score = worst.compliance_score;
  const band = score < limits.good && (score < limits.warning ? "critical" : "warning");
  return h(
    "span",
    { class: "worst" },
    h("span", {}, "Worst: ", h("a", { href: address("target", worst.target_id) }, quoted(worst.target_id))),
    h("b", { class: band && "badge mark " + tone(band), title: band && label(band) }, points(score)),
  );
}

/** @param {Rollup} rollup */
function scoreCard({ score, bands: limits }) {
  return card(
    "summary",
    "Compliance score",
    "Higher is better",
    headline(score.compliance_score, scanGrade(score), [
      ["Targets", number(sum(Object.values(score.targets)))],
      ["Open violations", number(violationCount(score))],
      ["Rows scanned", number(score.total_rows_scanned)],
      ["Rules", score.rules_version],
    ]),
    score.worst && h("p", { class: "callout" }, worstTarget(score, limits)),
    score.reason && note(`There is no score, as ${score.reason}.`),
    score.targets.unscored > 0 &&
      !score.reason &&
      warning(`The score leaves out ${counted(score.targets.unscored, "target")} with no score, whatever was found.`),
    caveats(score),
  );
}

/**
 * @param {List<RollupScore>} page
 * @param {Bands} limits
 * @param {Pager} pager
 */
function rollupsCard(page, limits, pager) {
  const rows = page.items.map(({ id, score, trend }) =>
    scoreRow("rollup", id, trend, {
      points: score.compliance_score,
      grade: scanGrade(score),
      about: [
        bandBar(bands.map((band) => [qualified(band, band === "good" ? score : {}), score.targets[band]])),
        counted(sum(Object.values(score.targets)), "target"),
        worstTarget(score, limits),
      ],
    }),
  );
  const turn = pager.draw(page.next_cursor);
  return (
    (rows.length > 0 || page.set_aside.length > 0 || turn) &&
    card(
      "rollups",
      "Roll-ups",
      "Lowest first",
      setAside(page.set_aside),
      table(["Roll-up", "Trend", "#Score", "Band"], rows),
      turn,
    )
  );
}

/**
 * @param {Shell} shell
 * @param {string} id
 * @param {() => ReturnType<View["load"]>} withNoTargets Loads what stands in for the root while there is none.
 * @returns {View}
 */
export function rollupView(shell, id, withNoTargets = async () => noTargetsPanel) {
  const members = list(shell, targets, { under: id });
  const pager = new Pager(shell.reload);
  const searched = () => {
    members.pager.reset();
    shell.reloadSoon();
  };
  return {
    title: id === "/" ? "scorestream" : `${visible(id)} · scorestream`,
    follows: { kind: "rollup" },
    async load() {
      /** @type {Rollup | null} */
      const rollup = await get("rollups/-", { id }).catch((error) => {
        if (id !== "/" || asProblem(error).code !== "not_found") throw error;
        return null;
      });
      if (!rollup) return withNoTargets();
      /** @type {[{points: Point[]}, List<RollupScore>, {draw: () => Element}]} */
      const [history, below, listed] = await Promise.all([
        get("rollups/-/history", { id }),
        get("rollups", { under: id, limit: "10", cursor: pager.cursor }),
        members.load(parameter("q").trim()),
      ]);
      return () =>
        h(
          "div",
          { "data-key": "rollup " + id },
          heading(
            "Roll-up",
            id === "/" ? "All targets" : rollup.id,
            rollupTrail(rollup.id.slice(0, -1)),
            searchBox("Search targets", searched),
          ),
          h(
            "div",
            { class: "columns halves" },
            scoreCard(rollup),
            historyCard(history.points, [
              ["Warning ≥", rollup.bands.warning],
              ["Good ≥", rollup.bands.good],
            ]),
          ),
          h("div", { class: "columns lists tree" }, rollupsCard(below, rollup.bands, pager), listed.draw()),
        );
    },
  };
}

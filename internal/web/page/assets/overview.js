// The overview: scans and changes, worst first.

import { parameter } from "./address.js";
import { h } from "./dom.js";
import { counted } from "./format.js";
import { list } from "./list.js";
import { changeBrief } from "./risk.js";
import { emptyPanel } from "./states.js";
import { heading, scanGrade, searchBox, violationCount } from "./widgets.js";

/** @import { Kind } from "./list.js" */
/** @import { ComplianceScore, RiskScore, Shell, View } from "./types.js" */

/** @type {Kind<ComplianceScore>} */
const scans = {
  name: "scan",
  filter: "band",
  grades: ["critical", "warning", "good", "unscored"],
  sense: "Compliance, lowest first",
  brief: (score) => ({
    points: score.compliance_score,
    grade: scanGrade(score),
    about: [
      `${counted(violationCount(score), "violation")} · ${score.scan_status}`,
      score.unweighted_severities.length > 0 && " · some have no weight",
    ],
  }),
};

/** @type {Kind<RiskScore>} */
const changes = {
  name: "change",
  filter: "level",
  grades: ["Very High", "High", "Medium", "Low", "unscored"],
  sense: "Risk, highest first",
  option: { name: "hide_closed", text: "Hide closed", note: "The counts include the closed changes." },
  brief: changeBrief,
};

/**
 * @param {Shell} shell
 * @returns {View}
 */
export function overview(shell) {
  const lists = [list(shell, scans), list(shell, changes)];
  const searched = () => {
    for (const { pager } of lists) pager.reset();
    shell.reloadSoon();
  };
  return {
    title: "scorestream",
    follows: {},
    async load() {
      const loaded = await Promise.all(lists.map(({ load }) => load(parameter("q").trim())));
      if (loaded.every(({ total }) => total === 0)) return emptyPanel;
      return () =>
        h(
          "div",
          { "data-key": "overview" },
          heading("", "Scans and changes", [], searchBox("Search by id", searched)),
          h(
            "div",
            { class: "columns lists" },
            loaded.map(({ draw }) => draw()),
          ),
        );
    },
  };
}

// One violation: what was found and where, and who decided what about it.

import { address } from "./address.js";
import { get, Problem } from "./api.js";
import { h } from "./dom.js";
import { moment, points, quoted, statusName, utcDate, visible } from "./format.js";
import { lookUp, meanings, reviews } from "./review.js";
import { badge, card, heading, note, scanGrade, trailTo } from "./widgets.js";

/** @import { Child } from "./dom.js" */
/** @import { Scan, Shell, Subject, View, Violation } from "./types.js" */

/** @param {Violation} v */
export const newTag = (v) => v.new && h("span", { class: "tag" }, "New");

/**
 * Says when an acceptance ends, or why the status in force is not the one that was last given.
 * @param {Violation} v
 */
export function statusDetail(v) {
  const given = (v.review ?? v.detection).status;
  if (v.status === given) return given === "risk_accepted" && (v.until ? "until " + utcDate(v.until) : "with no end");
  if (v.status === "resolved") return "no longer found";
  return given === "resolved" ? "found again after a fix" : v.until && "acceptance ended " + utcDate(v.until);
}

/** @param {[string, Child][]} entries Those with no value are left out. */
const details = (entries) =>
  h(
    "dl",
    { class: "details" },
    entries.flatMap(([name, value]) => (value ? [h("dt", {}, name), h("dd", {}, value)] : [])),
  );

/** @param {string | null} text */
const quotedIfAny = (text) => text && quoted(text);

/**
 * @param {Violation} v
 * @param {Subject} subject
 * @param {Scan} scan
 */
const detectionCard = (v, { kind, id }, { score }) =>
  card(
    "detection",
    "What was found",
    null,
    details([
      ["Severity", h("span", {}, quoted(v.severity), newTag(v))],
      ["Location", v.location && h("code", {}, quoted(v.location))],
      ["Rule", v.rule_id && h("a", { href: address(kind, id, { rule_id: v.rule_id }) }, quoted(v.rule_id))],
      ["Id", quoted(v.violation_id)],
      ["First found", v.first_detected && moment(v.first_detected)],
      ["Last found", moment(v.detection.time)],
      [
        `Score of its ${kind}`,
        h("span", {}, h("strong", { id: "score" }, points(score.compliance_score)), " ", badge(scanGrade(score))),
      ],
    ]),
  );

/** @param {Violation} v */
const reviewCard = (v) =>
  card(
    "triage",
    "What was decided",
    null,
    h("p", { class: "verdict" }, h("strong", {}, statusName(v.status)), " ", statusDetail(v)),
    note(meanings[v.status]),
    v.review &&
      details([
        ["Reviewed as", statusName(v.review.status)],
        ["Who", quotedIfAny(v.reviewer)],
        ["Why", quotedIfAny(v.note)],
        ["When", moment(v.review.time)],
      ]),
  );

/**
 * @param {Shell} shell
 * @param {Subject} subject
 * @param {string} violation
 * @returns {View}
 */
export function violationView(shell, subject, violation) {
  const { kind, id } = subject;
  const reviewing = reviews(shell, subject);
  return {
    title: `${visible(violation)} · scorestream`,
    follows: { kind, id },
    async load() {
      const tell = await reviewing.check();
      const v = await lookUp(subject, violation);
      if (!v) throw new Problem("no_violation", violation);
      /** @type {Scan} */
      const scan = await get(`${kind}s/-`, { id });
      tell(scan);
      return () =>
        h(
          "div",
          { "data-key": `${kind} ${id} ${violation}` },
          heading(
            "Violation",
            v.title ?? violation,
            [...trailTo(subject), [(kind === "target" && id.split("/").at(-1)) || id, address(kind, id)]],
            reviewing.button(v, scan),
          ),
          h("div", { class: "columns halves" }, detectionCard(v, subject, scan), reviewCard(v)),
        );
    },
  };
}

// The violations of a scan or a target, with their filters.

import { address, parameter, setParameters } from "./address.js";
import { get } from "./api.js";
import { h, valueOf } from "./dom.js";
import { label, number, quoted, statusName, visible } from "./format.js";
import { meanings } from "./review.js";
import { newTag, statusDetail } from "./violation.js";
import { card, note, Pager, searchBox, table, violationCount } from "./widgets.js";

/** @import { Page, Scan, Shell, Subject, Violation } from "./types.js" */

/** @param {Violation} v */
const dismissed = (v) => ["false_positive", "resolved", "risk_accepted"].includes(v.status);

/**
 * Returns each state's name in the address, its name for people, and its count.
 * @param {Scan["score"]} score
 * @returns {[string, string, number][]}
 */
function states(score) {
  const [open, resolved, accepted] = [violationCount(score), score.resolved ?? 0, score.risk_accepted ?? 0];
  /** @type {[string, string, number | undefined][]} */
  const all = [
    ["new", "New", score.new_violations],
    ["open", "Open", open],
    ["resolved", "Resolved", resolved],
    ["accepted", "Accepted", accepted],
    ["false_positive", "False positives", score.false_positives],
    ["all", "All", open + resolved + accepted + score.false_positives],
  ];
  return all.flatMap(([state, name, count]) => (count === undefined ? [] : [[state, name, count]]));
}

/**
 * @param {Shell} shell
 * @param {Subject} subject
 * @param {(v: Violation, scan: Scan) => Element} reviewButton
 */
export function violationList(shell, { kind, id }, reviewButton) {
  const pager = new Pager(shell.reload);
  // A target gathers all that was ever fixed, so it opens on what is not.
  const chosenState = () => parameter("state") || (kind === "target" ? "open" : "all");

  /** @param {Record<string, string>} change */
  function filter(change) {
    setParameters(change);
    pager.reset();
    shell.reload();
  }

  function searched() {
    pager.reset();
    shell.reloadSoon();
  }

  /** @returns {Promise<Page<Violation>>} */
  function load() {
    const filters = Object.fromEntries(["status", "severity", "rule_id", "q"].map((f) => [f, parameter(f).trim()]));
    const state = chosenState() === "all" ? "" : chosenState();
    return get(`${kind}s/-/violations`, { id, state, ...filters, limit: "20", cursor: pager.cursor });
  }

  /**
   * @param {Violation} v
   * @param {Scan} scan
   */
  function row(v, scan) {
    return h(
      "tr",
      { "data-key": v.violation_id, class: dismissed(v) && "dismissed" },
      h(
        "th",
        { scope: "row" },
        h("a", { href: address(kind, id, { violation: v.violation_id }) }, quoted(v.title ?? v.violation_id)),
        newTag(v),
        v.location && h("small", {}, h("code", {}, quoted(v.location))),
      ),
      h("td", {}, quoted(v.severity)),
      h("td", {}, v.rule_id !== null && quoted(v.rule_id)),
      h(
        "td",
        { class: "status" },
        h("strong", { class: v.status === "pending" && "muted" }, statusName(v.status)),
        " ",
        statusDetail(v),
        (v.reviewer || v.note) &&
          h("small", {}, v.reviewer && quoted(v.reviewer), v.reviewer && v.note && ": ", v.note && quoted(v.note)),
      ),
      h("td", { class: "number" }, reviewButton(v, scan)),
    );
  }

  /**
   * @param {"status" | "severity"} name
   * @param {string[]} values
   * @param {(value: string) => string} show
   */
  function menu(name, values, show) {
    const chosen = parameter(name);
    const options = [...new Set(["", ...values, chosen])].map((value) =>
      h("option", { value, "data-key": value, selected: value === chosen }, value ? show(value) : "Any " + name),
    );
    // A status may lie outside the chosen state, and would then select nothing.
    const onchange = (/** @type {Event} */ event) =>
      filter({ [name]: valueOf(event), ...(name === "status" && valueOf(event) && { state: "all" }) });
    return h("select", { name, "aria-label": label(name), onchange }, options);
  }

  /** @param {[string, string, number]} entry */
  function chip([state, name, count]) {
    const pressed = String(state === chosenState());
    const attributes = { type: "button", "data-key": state, "aria-pressed": pressed, onclick: () => filter({ state }) };
    return h("button", attributes, name, h("b", {}, number(count)));
  }

  /**
   * @param {Page<Violation>} page
   * @param {Scan} scan
   */
  function draw(page, scan) {
    const severities = scan.terms.map((term) => term.severity);
    const turn = pager.draw(page.next_cursor);
    const place = (/** @type {Violation} */ v) =>
      kind === "target" && dismissed(v)
        ? severities.length + 1
        : severities.indexOf(v.severity) + 1 || severities.length;
    // Sorting one page of several would suggest that nothing worse follows.
    const rows = (turn ? page.items : page.items.toSorted((a, b) => place(a) - place(b))).map((v) => row(v, scan));
    const clear = { type: "button", title: "Show all rules", onclick: () => filter({ rule_id: "" }) };
    return card(
      "violations",
      "Violations",
      shell.status()?.can_write === false ? "Reviews need the write token" : "The open ones count",
      h(
        "div",
        { class: "toolbar" },
        h("div", { class: "chips", role: "group", "aria-label": "State" }, states(scan.score).map(chip)),
        h(
          "div",
          { class: "chips" },
          parameter("rule_id") && h("button", clear, "Rule: ", quoted(parameter("rule_id")), h("b", {}, "×")),
          menu("status", Object.keys(meanings), statusName),
          menu("severity", severities, visible),
          searchBox("Search violations", searched),
        ),
      ),
      rows.length > 0
        ? table(["Violation", "Severity", "Rule", "Status", "#Review"], rows)
        : note(page.next_cursor ? "No violations match on this page." : "No violations match."),
      turn,
    );
  }

  /** @param {string} rule */
  function showRule(rule) {
    filter({ rule_id: rule, state: "" });
    /** @type {HTMLElement | null} */ (document.querySelector("#violations select"))?.focus();
    document.getElementById("violations")?.scrollIntoView();
  }

  return { load, draw, showRule };
}

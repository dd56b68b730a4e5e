// A scan's violations, and the buttons that review them.

import { asProblem, get, post } from "./api.js";
import { h, valueOf } from "./dom.js";
import { label, points, quoted, visible } from "./format.js";
import { card, note, Pager, table } from "./widgets.js";

/** @import { Page, Scan, Shell, Violation } from "./types.js" */

const statuses = ["pending", "approved", "disputed", "false_positive"];
const giveUpAfter = 15_000;

/**
 * @param {Shell} shell
 * @param {string} id
 */
export function violationList(shell, id) {
  const pager = new Pager(shell.reload);
  const filters = { status: "", severity: "", rule_id: "" };
  /** @type {Map<string, {status: string, before: number | null, sent: number}>} Reviews that have not shown yet. */
  const awaited = new Map();
  /** @type {string[]} */
  let order = [];

  /** @param {Partial<typeof filters>} change */
  function filter(change) {
    Object.assign(filters, change);
    pager.reset();
    order = [];
    shell.reload();
  }

  /** @returns {Promise<Page<Violation>>} */
  async function load() {
    /** @type {Page<Violation>} */
    const page = await get("scans/-/violations", { id, ...filters, limit: "20", cursor: pager.cursor });
    // A new row must not slide under a pointer that is about to review another.
    if (document.querySelector("#violations tbody:hover")) {
      const place = (/** @type {Violation} */ v) => order.indexOf(v.violation_id) + 1 || order.length + 1;
      page.items.sort((a, b) => place(a) - place(b));
    }
    order = page.items.map((v) => v.violation_id);
    return page;
  }

  /**
   * @param {string} violation
   * @param {string} status
   * @param {Scan} scan
   */
  async function review(violation, status, scan) {
    try {
      await post("reviews", { scan_id: id, violation_id: violation, status });
      awaited.set(violation, { status, before: scan.score.compliance_score, sent: Date.now() });
      shell.reload();
    } catch (error) {
      shell.announce("The review failed: ", quoted(asProblem(error).message));
    }
  }

  /**
   * Tells the user of each review once the service has applied it.
   * @param {Page<Violation>} page
   * @param {Scan} scan
   */
  function confirm(page, scan) {
    const now = scan.score.compliance_score;
    for (const [violation, { status, before, sent }] of awaited) {
      const shown = page.items.find((v) => v.violation_id === violation);
      const effect = now === before ? `The score stays at ${points(now)}.` : `Score ${points(before)} → ${points(now)}`;
      if (shown?.status === status) {
        shell.announce(quoted(violation), `: ${label(status).toLowerCase()}. `, h("strong", {}, effect));
      } else if (!shown) {
        shell.announce("Review sent. ", now !== before && h("strong", {}, effect));
      } else if (Date.now() - sent > giveUpAfter) {
        shell.announce("The review of ", quoted(violation), " is in Kafka, but has not taken effect yet.");
      } else {
        shell.reloadSoon();
        continue;
      }
      awaited.delete(violation);
    }
  }

  /**
   * @param {Violation} v
   * @param {Scan} scan
   */
  function row(v, scan) {
    const button = (/** @type {string} */ status) =>
      h(
        "button",
        {
          type: "button",
          value: status,
          disabled: !shell.status()?.can_write,
          "aria-pressed": String(v.status === status),
          "aria-busy": String(awaited.get(v.violation_id)?.status === status),
          onclick: () => review(v.violation_id, status, scan),
        },
        label(status),
      );
    const group = { class: "review", role: "group", "aria-label": "Review of " + visible(v.violation_id) };
    return h(
      "tr",
      { "data-key": v.violation_id, class: v.status === "false_positive" && "dismissed" },
      h("th", { scope: "row" }, quoted(v.violation_id)),
      h("td", {}, quoted(v.severity)),
      h("td", {}, v.rule_id !== null && quoted(v.rule_id)),
      h("td", {}, h("div", group, statuses.map(button))),
    );
  }

  /**
   * @param {"status" | "severity"} name
   * @param {string[]} values
   * @param {(value: string) => string} show
   */
  function menu(name, values, show) {
    const options = [...new Set(["", ...values, filters[name]])].map((value) =>
      h("option", { value, "data-key": value, selected: value === filters[name] }, value ? show(value) : "Any " + name),
    );
    return h(
      "select",
      { name, "aria-label": label(name), onchange: (event) => filter({ [name]: valueOf(event) }) },
      options,
    );
  }

  /**
   * @param {Page<Violation>} page
   * @param {Scan} scan
   */
  function draw(page, scan) {
    const rows = page.items.map((v) => row(v, scan));
    const clear = { type: "button", title: "Show all rules", onclick: () => filter({ rule_id: "" }) };
    return card(
      "violations",
      "Violations",
      shell.status()?.can_write === false ? "Reviews need the write token" : "All count except false positives",
      h(
        "div",
        { class: "chips" },
        menu("status", statuses, label),
        menu(
          "severity",
          scan.terms.map((term) => term.severity),
          visible,
        ),
        filters.rule_id && h("button", clear, "Rule: ", quoted(filters.rule_id), h("b", {}, "×")),
      ),
      rows.length > 0
        ? table(["Violation", "Severity", "Rule", "#Review"], rows)
        : note(page.next_cursor ? "No violations match on this page." : "No violations match."),
      pager.draw(page.next_cursor),
    );
  }

  /** @param {string} rule */
  function showRule(rule) {
    filter({ rule_id: rule });
    /** @type {HTMLElement | null} */ (document.querySelector("#violations select"))?.focus();
    document.getElementById("violations")?.scrollIntoView();
  }

  return { load, confirm, draw, showRule };
}

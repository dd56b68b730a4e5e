// Asks for a review, sends it, and says when the service has applied it.

import { asProblem, get, post } from "./api.js";
import { h, paint, valueOf } from "./dom.js";
import { points, quoted, statusName, visible } from "./format.js";

/** @import { Page, Scan, Shell, Subject, Violation } from "./types.js" */

const reviewerKey = "scorestream-reviewer";
const giveUpAfter = 15_000;
const day = 86_400_000;

/** @type {Record<string, string>} */
export const meanings = {
  approved: "It is real, and counts.",
  disputed: "It is in doubt, and counts.",
  pending: "It awaits a review, and counts.",
  false_positive: "It is not real, and does not count.",
  resolved: "It is fixed, unless it is found again.",
  risk_accepted: "It is tolerated, and does not count.",
};

/** @param {number} days */
const dateIn = (days) => new Date(Date.now() + days * day).toISOString().slice(0, 10);

/**
 * Shows the form, outside the view so that live updates leave it alone.
 * @param {Violation} v
 * @param {string} reach Where the review holds.
 * @param {(review: Record<string, string>) => Promise<void>} send
 */
function ask(v, reach, send) {
  const dialog = /** @type {HTMLDialogElement} */ (document.getElementById("review"));
  let [chosen, failure, busy] = [v.status === "pending" ? "approved" : v.status, "", false];

  /** @param {Event} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    const fields = [...new FormData(/** @type {HTMLFormElement} */ (event.target))];
    const review = Object.fromEntries(fields.map(([name, value]) => [name, String(value).trim()]));
    localStorage.setItem(reviewerKey, review.reviewer);
    busy = true;
    try {
      await send(review);
      dialog.close();
    } catch (error) {
      [failure, busy] = [asProblem(error).message, false];
      draw();
    }
  }

  /** @param {Event} event */
  function onchange(event) {
    chosen = valueOf(event);
    draw();
  }

  /** @param {string} status */
  const choice = (status) =>
    h(
      "label",
      {},
      h("input", { type: "radio", name: "status", value: status, checked: status === chosen, onchange }),
      h("span", {}, h("strong", {}, statusName(status)), h("small", {}, meanings[status])),
    );

  /** @type {(name: string, title: string, attributes: import("./dom.js").Attributes) => Element} */
  const field = (name, title, attributes) =>
    h("label", { class: "field", "data-key": name }, title, h("input", { name, required: true, ...attributes }));

  const text = { pattern: ".*\\S.*" };
  const draw = () =>
    paint(
      "review",
      h(
        "form",
        { onsubmit },
        h(
          "header",
          {},
          h("h2", {}, quoted(v.title ?? v.violation_id)),
          h("code", {}, quoted(v.location ?? v.rule_id ?? "")),
        ),
        h("fieldset", { "aria-label": "Status" }, Object.keys(meanings).map(choice)),
        chosen === "risk_accepted" &&
          field("until", "Until when", { type: "date", min: dateIn(1), max: "9999-12-31", value: dateIn(90) }),
        field("reviewer", "Who", { ...text, maxlength: 256, value: localStorage.getItem(reviewerKey) ?? "" }),
        field("note", "Why", { ...text, maxlength: 1024, autocomplete: "off" }),
        h("small", {}, reach),
        failure && h("p", { class: "mark bad", role: "alert" }, "The review failed: ", quoted(failure)),
        h(
          "footer",
          {},
          h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
          h("button", { class: "primary" }, "Save review"),
        ),
      ),
    );
  paint("review");
  draw();
  dialog.showModal();
  /** @type {HTMLElement} */ (dialog.querySelector(":checked")).focus();
}

/**
 * @param {Subject} subject
 * @param {string} violation
 * @returns {Promise<Violation | undefined>}
 */
export async function lookUp({ kind, id }, violation) {
  /** @type {Page<Violation>} */
  const page = await get(`${kind}s/-/violations`, { id, violation_id: violation });
  return page.items[0];
}

/**
 * @param {Shell} shell
 * @param {Subject} subject
 */
export function reviews(shell, subject) {
  /** @type {Set<{v: Violation, status: string, before: number | null, sent: number, warnings: string[]}>} */
  const awaited = new Set();

  /**
   * @param {Violation} v
   * @param {Scan} scan
   */
  function button(v, scan) {
    /** @param {Record<string, string>} review */
    async function send(review) {
      const receipt = await post("reviews", {
        [subject.kind + "_id"]: subject.id,
        violation_id: v.violation_id,
        ...review,
      });
      const before = scan.score.compliance_score;
      awaited.add({ v, status: review.status, before, sent: Date.now(), warnings: receipt.warnings ?? [] });
      shell.reload();
    }
    const lasting = subject.kind === "target" || scan.target_id;
    const reach = lasting
      ? "The review holds in the target, for later scans too."
      : "The review holds in this scan only.";
    const attributes = {
      type: "button",
      class: "review",
      "aria-label": "Review " + visible(v.title ?? v.violation_id),
      disabled: !shell.status()?.can_write,
      onclick: () => ask(v, reach, send),
    };
    return h("button", attributes, "Review");
  }

  /**
   * Finds the reviews that have been applied. Call it before reading the score, which then holds them,
   * and pass that score to its result, which tells the user.
   */
  async function check() {
    const found = await Promise.all(
      [...awaited].map(async (review) => ({ review, now: await lookUp(subject, review.v.violation_id) })),
    );
    return (/** @type {Scan} */ { score: { compliance_score: after } }) => {
      for (const { review, now } of found.filter((one) => awaited.has(one.review))) {
        const { v, status, before, sent, warnings } = review;
        const name = quoted(v.title ?? v.violation_id);
        if (now?.review?.status === status && now.review.time !== v.review?.time) {
          const effect =
            after === before ? `The score stays at ${points(after)}.` : `Score ${points(before)} → ${points(after)}`;
          const outcome = `: ${statusName(now.status).toLowerCase()}. `;
          shell.announce(name, outcome, h("strong", {}, effect), ...warnings.map((text) => h("div", {}, quoted(text))));
        } else if (Date.now() - sent > giveUpAfter) {
          shell.announce("The review of ", name, " is in Kafka, but has not taken effect yet.");
        } else {
          shell.reloadSoon();
          continue;
        }
        awaited.delete(review);
      }
    };
  }

  return { button, check };
}

// What the page shows of the service itself, and in place of scores when there are none to show.

import { address } from "./address.js";
import { hasToken } from "./api.js";
import { h } from "./dom.js";
import { clock, counted, number, quoted } from "./format.js";

/** @import { Problem } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { Status } from "./types.js" */

/** @type {Record<string, [string, string]>} */
const conditions = {
  ready: ["Live", "good"],
  starting: ["Starting", "fair"],
  rebuilding: ["Rebuilding", "fair"],
  unavailable: ["Not scoring", "bad"],
  offline: ["Offline", "bad"],
};

/**
 * @param {Status | null} status
 * @param {boolean} offline
 * @param {(token: string) => void} useToken
 */
export function serviceBar(status, offline, useToken) {
  const condition = conditions[offline ? "offline" : (status?.state ?? "")];
  /** @type {(id: string, name: string, value: number | null, title: string) => Element} */
  const figure = (id, name, value, title) => h("span", { title }, name + " ", h("strong", { id }, number(value)));
  return h(
    "div",
    {},
    status &&
      !offline && [
        figure("lag", "Lag", status.lag, "Events whose scores are not out yet"),
        h(
          "a",
          { href: address("view", "dead-letters"), class: Boolean(status.dead_letters) && "mark bad" },
          figure(
            "dead-letters",
            "Dead letters",
            status.dead_letters,
            "Rejected records that are not marked as handled",
          ),
        ),
      ],
    condition && h("span", { id: "condition", class: "badge mark " + condition[1] }, condition[0]),
    status && hasToken() && h("button", { type: "button", onclick: () => useToken("") }, "Forget token"),
  );
}

/** @param {string} shown The key of the view, which starts with its kind. */
export function sections(shown) {
  /** @type {(name: string, href: string, kinds: RegExp) => Element} */
  const link = (name, href, kinds) => h("a", { href, "aria-current": kinds.test(shown) && "true" }, name);
  return [
    link("Targets", address("rollup", "/"), /^(rollup|target|no-targets)/),
    link("Scans and changes", address("view", "overview"), /^(overview|scan|change|empty)/),
  ];
}

/**
 * Says why the scores that are shown may be behind, or what else needs a person.
 * @param {Status | null} status
 * @param {boolean} offline
 * @param {number} loadedAt
 */
export function banner(status, offline, loadedAt) {
  /** @type {(look: string, title: string, ...text: Child[]) => Element} */
  const line = (look, title, ...text) => h("p", { class: "mark " + look }, h("span", {}, h("strong", {}, title), text));
  if (offline)
    return line("bad", "Connection lost. ", `These scores are from ${clock(loadedAt, false)}. Trying again.`);
  if (status?.state === "unavailable") {
    return line("bad", "The service is not scoring. ", "These scores may be behind: ", quoted(status.detail));
  }
  if (status?.stale_scores) {
    return line("fair", "The rules have changed. ", `Recomputing ${counted(status.stale_scores, "score")}.`);
  }
  if (status?.warnings.length) return line("fair", "The service needs attention: ", quoted(status.warnings.join("; ")));
  return null;
}

/**
 * @param {string} key
 * @param {string} title
 * @param {...Child} content
 */
const panel = (key, title, ...content) =>
  h("section", { class: "card panel", id: key, "data-key": key }, h("h1", {}, title), content);

/** @type {Record<string, [string, string]>} */
const explanations = {
  offline: ["Connection lost", "The service does not answer."],
  starting: ["Starting", "The service is checking its state against Kafka."],
  rebuilding: [
    "Rebuilding the scores",
    "Redis lost some of its state, and the service is reading it back from Kafka. Scores are held back until they are whole again.",
  ],
  rescoring: ["Applying new rules", "The rules have just changed, and this score is being recomputed."],
  no_violation: ["No such violation", "No detection has named this id."],
  not_found: ["No such score", "No event has named this id yet, or it was deleted."],
};

/**
 * @param {Problem} problem
 * @param {(token: string) => void} useToken
 */
export function problemPanel(problem, useToken) {
  if (problem.code === "unauthorized") return tokenPanel(useToken);
  const [title, text] = explanations[problem.code] ?? ["The scores cannot be read", quoted(problem.message)];
  return panel(
    problem.code,
    title,
    h("p", {}, text),
    h("p", { class: "muted" }, "This page keeps trying, and updates by itself."),
    problem.code === "not_found" && h("p", {}, h("a", { href: "#/" }, "Back to the start")),
  );
}

/** @param {(token: string) => void} useToken */
function tokenPanel(useToken) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    useToken(String(new FormData(/** @type {HTMLFormElement} */ (event.target)).get("token")).trim());
  };
  const field = { type: "password", name: "token", required: true, autocomplete: "off", pattern: "\\s*[!-~]+\\s*" };
  return panel(
    "sign-in",
    "Enter a token",
    h(
      "p",
      {},
      "The read token shows the scores. The write token also sends reviews and answers. It is kept in this tab only.",
    ),
    h(
      "form",
      { onsubmit },
      h("input", { ...field, "aria-label": "Token" }),
      h("button", { class: "primary" }, "Continue"),
    ),
    hasToken() && h("p", { class: "mark bad", role: "alert" }, "The service does not accept that token."),
  );
}

export function emptyPanel() {
  const command = [
    `curl ${new URL("v1/events", location.href)}`,
    ...(hasToken() ? ['-H "Authorization: Bearer $SCORESTREAM_WRITE_TOKEN"'] : []),
    "-H 'Content-Type: application/json'",
    `-d '{"type": "violation-detected", "scan_id": "first-scan",
       "violation_id": "v1", "severity": "high", "total_rows_scanned": 20}'`,
  ];
  return panel(
    "empty",
    "No scores yet",
    h("p", {}, "Send a first event, and its score appears here at once."),
    h("pre", { tabindex: 0 }, command.join(" \\\n  ")),
    h(
      "p",
      { class: "muted" },
      "Or publish a file with ",
      h("code", {}, "scorestream send FILE"),
      ", or play a made-up stream with ",
      h("code", {}, "scorestream demo"),
      ".",
    ),
  );
}

export const noTargetsPanel = () =>
  panel(
    "no-targets",
    "No targets yet",
    h("p", {}, "A target is one thing that is scanned again and again. Its fixes drop out, and its reviews last."),
    h("pre", { tabindex: 0 }, "scorestream send --set target_id=prod/web --rows 400 report.sarif"),
    h("p", { class: "muted" }, "The slashes in its id place it in roll-ups, such as those of a team."),
  );

// A change's survey as a form, and the what-if for answers and fields that are not saved.

import { asProblem, post } from "./api.js";
import { control, textOf, valueFor } from "./controls.js";
import { h } from "./dom.js";
import { points, quoted } from "./format.js";
import { caveats, levelBadge } from "./risk.js";
import { card, note, warning } from "./widgets.js";

/** @import { Problem } from "./api.js" */
/** @import { Change, Input, Shell } from "./types.js" */

/** @typedef {"fields" | "survey"} Part */
/** @typedef {Map<string, {text: string, saved: string}>} Edits By name. */

/** @type {Part[]} */
const parts = ["survey", "fields"];

/** @param {Iterable<[string, {text: string}]>} edits */
const asObject = (edits) => Object.fromEntries([...edits].map(([name, { text }]) => [name, valueFor(text)]));

/**
 * @param {Shell} shell
 * @param {string} id
 */
export function surveyForm(shell, id) {
  /** @type {Record<Part, Edits>} */
  const edits = { fields: new Map(), survey: new Map() };
  /** @type {{names: string[], before: number | null} | null} Answers that were sent, and are not yet in the score. */
  let awaited = null;
  /** @type {Problem | null} */
  let refusal = null;

  /**
   * Forgets the edits that the change now holds, and scores it with the others.
   * @param {Change} change
   * @returns {Promise<Change | Problem | null>}
   */
  async function load(change) {
    for (const part of parts) {
      for (const input of change.inputs[part]) {
        const edit = edits[part].get(input.name);
        if (edit) edit.saved = textOf(input);
        if (edit && edit.text.trim() === edit.saved.trim()) edits[part].delete(input.name);
      }
    }
    if (awaited?.names.every((name) => !edits.survey.has(name))) {
      const [before, after] = [points(awaited.before), points(change.score.risk_score)];
      shell.announce(
        "Answers saved. ",
        before === after ? `The score stays at ${after}.` : `Score ${before} → ${after}`,
      );
      awaited = null;
    }
    if (edits.fields.size + edits.survey.size === 0) return null;
    return post("what-if/change", { base: id, fields: asObject(edits.fields), survey: asObject(edits.survey) }).catch(
      asProblem,
    );
  }

  /**
   * Answers to the questions of a policy that is only being tried are not saved.
   * @param {Change} change
   */
  const unsaved = (change) => [...edits.survey].filter(([name]) => change.inputs.survey.some((q) => q.name === name));

  /** @param {Change} change */
  async function save(change) {
    const answers = unsaved(change);
    if (answers.length === 0) return;
    [awaited, refusal] = [{ names: answers.map(([name]) => name), before: change.score.risk_score }, null];
    try {
      await post("surveys", { change_id: id, survey: asObject(answers) });
    } catch (error) {
      [awaited, refusal] = [null, asProblem(error)];
    }
    shell.reload();
  }

  function discard() {
    for (const part of parts) edits[part].clear();
    [awaited, refusal] = [null, null];
    shell.reload();
  }

  /**
   * @param {Part} part
   * @param {Input} input
   */
  function ask(part, input) {
    const state = edits[part].get(input.name) ?? { text: textOf(input), saved: textOf(input) };
    return control(part, input, state, (text) => {
      if (text === state.saved) edits[part].delete(input.name);
      else edits[part].set(input.name, { text, saved: state.saved });
      [awaited, refusal] = [null, null];
      if (input.kind === "choice") shell.reload();
      else shell.reloadSoon();
    });
  }

  /**
   * @param {Change} change
   * @param {Change | Problem | null} trial
   */
  function outcome(change, trial) {
    if (trial === null) return [h("span", { class: "muted" }, "Change a value to see what the score would be.")];
    if (trial instanceof Error) return [warning("There is no what-if: ", quoted(trial.message))];
    const { score } = trial;
    return [
      h("span", { class: "muted" }, awaited ? "Saving" : "Not saved"),
      h("span", { class: "move" }, points(change.score.risk_score) + " → ", h("strong", {}, points(score.risk_score))),
      levelBadge(score),
      ...caveats(score),
      score.policy !== change.score.policy && h("span", { class: "caveat" }, "Policy: ", quoted(score.policy)),
      ...score.warnings.filter((text) => !change.score.warnings.includes(text)).map((text) => warning(quoted(text))),
    ];
  }

  /**
   * @param {Change} change
   * @param {Change | Problem | null} trial
   */
  function draw(change, trial) {
    const { inputs } = trial === null || trial instanceof Error ? change : trial;
    const canWrite = Boolean(shell.status()?.can_write);
    const hasSurvey = change.inputs.survey.length > 0;
    /** @type {(part: Part, title: string, hint: string) => Element | false} */
    const group = (part, title, hint) =>
      inputs[part].length > 0 &&
      h(
        "div",
        { class: "group " + part, "data-key": part, role: "group", "aria-label": title },
        h("h3", {}, title, h("small", {}, hint)),
        h(
          "div",
          {},
          inputs[part].map((input) => ask(part, input)),
        ),
      );
    const onsubmit = (/** @type {Event} */ event) => event.preventDefault();
    /** @type {(text: string, look: string, usable: boolean, act: () => void) => Element} */
    const button = (text, look, usable, act) =>
      h(
        "button",
        {
          type: "button",
          class: look,
          "data-key": text,
          "aria-disabled": String(!usable),
          onclick: () => usable && act(),
        },
        text,
      );
    return card(
      "form",
      hasSurvey ? "Survey and what-if" : "What-if",
      hasSurvey && shell.status()?.can_write === false && "Saving needs the write token",
      h(
        "form",
        { onsubmit },
        h(
          "div",
          { class: "groups" },
          group("survey", "Answers", ""),
          group("fields", "Fields", "Only tried here, and never saved"),
        ),
        h(
          "footer",
          {},
          h("div", { id: "what-if", role: "status" }, outcome(change, trial)),
          button("Reset", "reset", trial !== null, discard),
          hasSurvey && button("Save answers", "primary", canWrite && unsaved(change).length > 0, () => save(change)),
        ),
        refusal && h("div", { role: "alert" }, warning("The answers may not be saved: ", quoted(refusal.message))),
        !hasSurvey && inputs.survey.length > 0 && note("These questions belong to a policy that is only being tried."),
      ),
    );
  }

  return { load, draw };
}

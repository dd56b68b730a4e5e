// The control that asks for one field or answer, by what the rules do with it.

import { h, valueOf } from "./dom.js";
import { quoted, visible } from "./format.js";

/** @import { Input } from "./types.js" */

const mostButtons = 6;
const hints = { number: "A number", date: "YYYY-MM-DD HH:MM", text: "Empty", choice: "" };

/**
 * What a control shows for the change's own value.
 * @param {Input} input
 */
export function textOf({ kind, choice, value }) {
  if (kind === "choice" && choice !== undefined) return choice;
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}

/**
 * What is sent for a control's text. A list is shown as JSON, and so can be edited as that.
 * @param {string} text
 * @returns {unknown}
 */
export function valueFor(text) {
  if (text.trim() === "") return null;
  try {
    return text.startsWith("[") ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

/**
 * @param {"fields" | "survey"} part
 * @param {Input} input
 * @param {{text: string, saved: string}} state What the control shows, and what the change holds.
 * @param {(text: string) => void} edit
 */
export function control(part, input, { text, saved }, edit) {
  const name = `${part}.${input.name}`;
  const title = quoted(input.text ?? input.name);
  const frame = { class: text === saved ? "control" : "control edited", "data-key": name };
  const onchange = (/** @type {Event} */ event) => edit(valueOf(event));
  if (input.kind !== "choice") {
    const list = "choices-" + encodeURIComponent(name);
    const placeholder = part === "survey" && input.kind === "text" ? "No answer" : hints[input.kind];
    return h(
      "label",
      frame,
      h("span", {}, title),
      h("input", { type: "text", name, value: text, list, placeholder, autocomplete: "off", oninput: onchange }),
      h(
        "datalist",
        { id: list },
        input.choices.map((value) => h("option", { value })),
      ),
    );
  }
  const values = [...new Set([...input.choices, saved, text].filter(Boolean)), ""];
  /** @param {string} value */
  const wording = (value) => {
    if (value === "") return part === "survey" ? "No answer" : "Empty";
    return visible(value) + (input.choices.includes(value) ? "" : " (not listed)");
  };
  if (part === "fields" || values.length > mostButtons) {
    const options = values.map((value) =>
      h("option", { value, "data-key": value, selected: value === text }, wording(value)),
    );
    return h("label", frame, h("span", {}, title), h("select", { name, onchange }, options));
  }
  const radios = values.map((value) =>
    h(
      "label",
      { "data-key": value },
      h("input", { type: "radio", name, value, checked: value === text, onchange }),
      h("bdi", {}, wording(value)),
    ),
  );
  return h("fieldset", frame, h("legend", {}, title), h("div", { class: "choices" }, radios));
}

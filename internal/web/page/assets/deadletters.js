// The rejected records, grouped by reason, and the buttons that mark them as handled.

import { asProblem, get, post } from "./api.js";
import { h } from "./dom.js";
import { counted, moment, number, quoted } from "./format.js";
import { card, heading, note, Pager, warning } from "./widgets.js";

/** @import { DeadLetters, Shell, View } from "./types.js" */

/** @param {DeadLetters["items"][number]["samples"][number]} sample */
const sampleItem = ({ origin, time, value }) =>
  h("li", {}, h("small", {}, moment(time), " · ", quoted(origin)), h("pre", {}, quoted(value)));

/**
 * @param {Shell} shell
 * @returns {View}
 */
export function deadLettersView(shell) {
  const pager = new Pager(shell.reload);

  /**
   * @param {string} text
   * @param {{as_of: string, group?: string}} letters
   */
  function markButton(text, letters) {
    async function onclick() {
      try {
        const { handled } = await post("dead-letters/handled", letters);
        shell.announce(`${counted(handled, "dead letter")} marked as handled.`);
        pager.reset();
        shell.reload();
      } catch (error) {
        shell.announce("Nothing was marked: ", quoted(asProblem(error).message));
      }
    }
    return h("button", { type: "button", disabled: !shell.status()?.can_write, onclick }, text);
  }

  /** @param {DeadLetters} list */
  function lettersCard({ items, total, truncated, as_of, next_cursor: next }) {
    const groups = items.map(({ id, reason, count, samples }) =>
      h(
        "article",
        { "data-key": id },
        h(
          "header",
          {},
          h("span", { class: "badge bad" }, number(count)),
          h("h3", {}, quoted(reason)),
          markButton("Mark as handled", { as_of, group: id }),
        ),
        h("ul", {}, samples.map(sampleItem)),
      ),
    );
    return card(
      "letters",
      total > 0 ? counted(total, "rejected record") : "Nothing to handle",
      shell.status()?.can_write === false ? "Marking needs the write token" : total > 0 && "By reason, with samples",
      note(
        total > 0
          ? "These records are missing from the scores. Marking them only takes them off this list, so first send them again, corrected."
          : "Records that the service rejects appear here, with the reason.",
      ),
      truncated && warning("There are more. They appear once these are marked."),
      groups,
      pager.draw(next),
    );
  }

  return {
    title: "Dead letters · scorestream",
    follows: [],
    async load() {
      /** @type {DeadLetters} */
      const list = await get("dead-letters", { limit: "10", cursor: pager.cursor });
      const all = () =>
        list.total > 0 && markButton(`Mark all ${number(list.total)} as handled`, { as_of: list.as_of });
      return () => h("div", { "data-key": "dead-letters" }, heading("", "Dead letters", [], all()), lettersCard(list));
    },
  };
}

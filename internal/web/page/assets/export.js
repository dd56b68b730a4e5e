// The button that saves the violations of a scan or a target as CSV.

import { asProblem, request } from "./api.js";
import { h } from "./dom.js";
import { quoted } from "./format.js";

/** @import { Shell, Subject } from "./types.js" */

/**
 * It fetches the file itself, since a plain link cannot send a token.
 * @param {Shell} shell
 * @param {Subject} subject
 */
export function exportButton(shell, { kind, id }) {
  async function onclick() {
    try {
      const response = await request(`${kind}s/-/export`, { id }, {});
      const download = response.headers.get("Content-Disposition")?.split('"')[1] ?? kind + ".csv";
      // Without the byte order mark, Excel reads the file in the system's own encoding.
      const href = URL.createObjectURL(new Blob(["\ufeff", await response.blob()], { type: "text/csv" }));
      h("a", { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      shell.announce("The export failed: ", quoted(asProblem(error).message));
    }
  }
  return h("button", { type: "button", id: "export", onclick }, "Export CSV");
}

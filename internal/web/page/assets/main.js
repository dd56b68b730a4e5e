// Picks the view for the address, and keeps it current.

import { parameter } from "./address.js";
import { asProblem, get, keepToken } from "./api.js";
import { changeView } from "./change.js";
import { deadLettersView } from "./deadletters.js";
import { h, paint } from "./dom.js";
import { follow, sleep, throttled } from "./live.js";
import { overview } from "./overview.js";
import { rollupView } from "./rollup.js";
import { scanView } from "./scan.js";
import { banner, problemPanel, sections, serviceBar } from "./states.js";
import { violationView } from "./violation.js";

/** @import { Problem } from "./api.js" */
/** @import { Shell, Status, View } from "./types.js" */

const pollEvery = 2000;
// A review that leaves the score as it is makes no event, so the view is also loaded now and then.
const staleAfter = 10_000;

/** @type {Status | null} */
let status = null;
/** @type {Problem | null} What the last load ended in. */
let problem = null;
/** @type {(() => Element) | null} */
let draw = null;
let offline = false;
let loadedAt = 0;
let started = 0;
let shown = 0;
let streaming = new AbortController();
let toastTimer = 0;

const reloadSoon = throttled(reload);

/** @type {Shell} */
const shell = {
  reload,
  reloadSoon,
  status: () => status,
  announce(...content) {
    paint("toast", h("p", {}, content));
    clearTimeout(toastTimer);
    toastTimer = setTimeout(() => paint("toast"), 6000);
  },
};

let view = route();

/** @returns {View} */
function route() {
  for (const kind of /** @type {const} */ (["scan", "target"])) {
    const [id, violation] = [parameter(kind), parameter("violation")];
    if (id) return violation ? violationView(shell, { kind, id }, violation) : scanView(shell, { kind, id });
  }
  if (parameter("change")) return changeView(shell, parameter("change"));
  if (parameter("rollup")) return rollupView(shell, parameter("rollup"));
  if (parameter("view") === "dead-letters") return deadLettersView(shell);
  if (parameter("view") === "overview") return overview(shell);
  return { ...rollupView(shell, "/", overview(shell).load), follows: [{}, { kind: "rollup" }] };
}

async function reload() {
  const turn = ++started;
  const outcome = await view.load().catch(asProblem);
  if (turn <= shown) return;
  shown = turn;
  if (typeof outcome === "function") {
    [draw, problem, offline, loadedAt] = [outcome, null, false, Date.now()];
  } else {
    [problem, offline] = [outcome, outcome.code === "offline"];
    // Scores that the service now withholds must not linger here.
    if (!offline) draw = null;
  }
  render();
}

function render() {
  paint("service", serviceBar(status, offline, useToken));
  paint("banner", draw && banner(status, offline, loadedAt));
  paint("view", draw ? draw() : problem && problemPanel(problem, useToken));
  paint("sections", ...sections(document.querySelector("#view > *")?.getAttribute("data-key") ?? ""));
  document.body.classList.toggle("offline", offline && draw !== null);
}

/** @param {string} token */
function useToken(token) {
  keepToken(token);
  connect();
}

// A browser allows few connections to one host, so a hidden tab gives up its stream.
function connect() {
  streaming.abort();
  if (document.hidden) return;
  streaming = new AbortController();
  for (const filter of [view.follows].flat()) follow(filter, streaming.signal, reloadSoon);
  poll().then(reload);
}

async function poll() {
  const before = status;
  try {
    status = await get("status");
  } catch (error) {
    status = null;
    offline = asProblem(error).code === "offline";
  }
  render();
  return before?.state !== "ready" || status?.state !== "ready" || before.dead_letters !== status.dead_letters;
}

function navigate() {
  [view, draw, problem, shown] = [route(), null, null, started];
  document.title = view.title;
  paint("toast");
  document.querySelector("dialog")?.close();
  render();
  connect();
}

addEventListener("hashchange", () => {
  navigate();
  scrollTo(0, 0);
  document.getElementById("view")?.focus({ preventScroll: true });
});
document.addEventListener("visibilitychange", connect);
navigate();
for (;;) {
  await sleep(pollEvery);
  if (!document.hidden && ((await poll()) || problem || Date.now() - loadedAt > staleAfter)) reloadSoon();
}

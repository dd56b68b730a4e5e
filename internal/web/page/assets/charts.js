// Draws scores as SVG. Lines stretch to their box while text keeps its size, so one drawing fits any screen.

import { h, svg } from "./dom.js";
import { clock, number, points, sum } from "./format.js";
import { card, note, tone } from "./widgets.js";

/** @import { Point } from "./types.js" */

const day = 86_400_000;

/**
 * Returns round bounds that hold the scores, and the step between grid lines.
 * @param {number[]} scores
 */
function scale(scores) {
  const [least, most] = [Math.min(...scores), Math.max(...scores)];
  const step = [0.5, 1, 2, 5, 10].find((s) => most - least <= 3 * s && most > least) ?? 25;
  const high = Math.min(100, (Math.floor(most / step) + 1) * step);
  return { low: Math.max(0, (Math.ceil(least / step) - 1) * step), high, step };
}

/**
 * @param {string} path In a box of 100 by 100.
 * @param {string} look
 */
const stretched = (path, look) =>
  svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, svg("path", { class: look, d: path }));

/** @param {(number | null)[]} trend */
export function sparkline(trend) {
  const scores = trend.filter((score) => score !== null);
  if (scores.length === 0) return null;
  if (scores.length === 1) scores.push(scores[0]);
  const [least, most] = [Math.min(...scores), Math.max(...scores)];
  // A floor on the range keeps a tiny move from looking like a plunge.
  const y = (/** @type {number} */ score) => 50 - (100 * (score - (least + most) / 2)) / Math.max(10, most - least);
  const path = scores.map((score, i) => `${i ? "L" : "M"}${(100 * i) / (scores.length - 1)} ${y(score)}`).join("");
  const last = scores[scores.length - 1];
  return svg(
    "svg",
    { class: "spark", role: "img", "aria-label": `From ${points(scores[0])} to ${points(last)}` },
    stretched(path, "line"),
    svg("circle", { cx: "100%", cy: y(last) + "%", r: 2.5 }),
  );
}

/**
 * @param {number} share From 0 to 1.
 * @param {...import("./dom.js").Child} figure
 */
export const bar = (share, ...figure) => [
  svg(
    "svg",
    { class: "bar", "aria-hidden": "true" },
    svg("rect", { class: "track", width: "100%", height: "100%", rx: 2 }),
    svg("rect", { width: 100 * share + "%", height: "100%", rx: 2 }),
  ),
  h("span", {}, figure),
];

/** @param {[string, number][]} counts How many targets are in each band. */
export function bandBar(counts) {
  const shown = counts.filter(([, count]) => count > 0);
  // One bad target among thousands must still be seen.
  const total = sum(shown.map(([, count]) => count));
  const widths = shown.map(([, count]) => Math.max(count, total / 20));
  const percent = (/** @type {number[]} */ some) => (100 * sum(some)) / sum(widths) + "%";
  const text = shown.map(([band, count]) => `${number(count)} ${band}`).join(", ");
  return svg(
    "svg",
    { class: "bands", role: "img" },
    svg("title", {}, text),
    shown.map(([band], i) =>
      svg("rect", { class: tone(band), x: percent(widths.slice(0, i)), width: percent([widths[i]]), height: 7, rx: 2 }),
    ),
  );
}

/**
 * @param {Point[]} history
 * @param {[string, number][]} limits Where the bands or levels meet.
 */
export function historyCard(history, limits, title = "History") {
  const course = history.flatMap(({ time, score }) => (score === null ? [] : [{ time: Date.parse(time), score }]));
  if (course.length === 0) return card("history", title, null, note("There has been no score yet."));
  const scores = course.map((point) => point.score);
  const [first, last] = [course[0], course[course.length - 1]];
  const { low, high, step } = scale(scores);
  const x = (/** @type {number} */ time) => (100 * (time - first.time)) / (last.time - first.time || 1);
  const y = (/** @type {number} */ score) => (100 * (high - score)) / (high - low);
  const across = (/** @type {number} */ score, /** @type {string} */ look) =>
    svg("line", { class: look, x2: "100%", y1: y(score) + "%", y2: y(score) + "%" });

  // A score holds until the next, so the line moves in steps.
  const path = `M0 ${y(first.score)}${course.map((p) => `H${x(p.time)}V${y(p.score)}`).join("")}H100`;
  const ticks = Array.from({ length: Math.round((high - low) / step) + 1 }, (_, i) => low + i * step);
  const met = limits.filter(([, at]) => at >= low && at <= high);
  const withDay = Date.now() - first.time > day / 2;
  const range = `Lowest ${points(Math.min(...scores))}, highest ${points(Math.max(...scores))}`;
  const chart = svg(
    "svg",
    { role: "img", "aria-label": `From ${points(first.score)} to ${points(last.score)}. ${range}.` },
    ticks.flatMap((tick) => [
      across(tick, "grid"),
      svg("text", { x: -8, y: y(tick) + "%", dy: 4, "text-anchor": "end" }, number(tick)),
    ]),
    stretched(path + "V100H0Z", "area"),
    met.flatMap(([name, at]) => [
      across(at, "limit"),
      svg("text", { x: "100%", y: y(at) + "%", dx: 9, dy: 4 }, `${name} ${at}`),
    ]),
    stretched(path, "line"),
    svg("circle", { cx: "100%", cy: y(last.score) + "%", r: 4 }),
    svg("text", { y: "100%", dy: 20 }, clock(first.time, withDay)),
    last.time > first.time &&
      svg("text", { x: "100%", y: "100%", dy: 20, "text-anchor": "end" }, clock(last.time, withDay)),
  );
  return card("history", title, range, h("div", { class: met.length > 0 ? "chart limited" : "chart" }, chart));
}

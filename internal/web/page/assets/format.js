// Turns numbers, times and users' text into what is shown.

import { h } from "./dom.js";

const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 20 });

/** @param {number | null | undefined} n */
export const number = (n) => (typeof n === "number" ? numbers.format(n) : "–");

/** @param {number | null} score */
export const points = (score) => (score === null ? "–" : score.toFixed(2));

/**
 * @param {number} n
 * @param {string} noun
 */
export const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {string} name One of the product's own names, such as false_positive. */
export const label = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {number[]} values */
export const sum = (values) => values.reduce((total, n) => total + n, 0);

/**
 * Spells out the characters that would hide or reorder text, so that two ids never look alike through them.
 * @param {string} text
 */
export const visible = (text) =>
  text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\u200b\u2060\ufeff]/gu,
    (c) => "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"),
  );

/** @param {unknown} value A user's id or value. Its direction does not spill into the text around it. */
export const quoted = (value) => h("bdi", {}, visible(typeof value === "string" ? value : JSON.stringify(value)));

/**
 * @param {number} time
 * @param {boolean} withDay
 */
export const clock = (time, withDay) =>
  new Date(time).toLocaleString(
    undefined,
    withDay ? { dateStyle: "medium", timeStyle: "short" } : { timeStyle: "medium" },
  );

/** @param {string} time */
export const moment = (time) => clock(Date.parse(time), true);

/** @param {string} time The end of an acceptance. A date stands for its midnight in UTC, so it is shown in that zone. */
export const utcDate = (time) => new Date(time).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: "UTC" });

/** @param {string} status "Approved" would read as waived, although such a violation counts. */
export const statusName = (status) => (status === "approved" ? "Confirmed" : label(status));

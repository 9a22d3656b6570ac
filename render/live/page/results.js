// The results, as tables and bars, and as marks for the picture.

import { Channel } from "./api.js";
import { element, faint, figure, find, mostListed, part, report, say, table, warn } from "./dom.js";

/** @import { Bar, Measure, Result, Share, Subject } from "./api.js" */

const channel = new Channel("results");
const method = find("method", HTMLSelectElement);
const precision = find("precision", HTMLSelectElement);
const overlay = find("overlay", HTMLInputElement);

/** @type {Subject | null} */
let subject = null;
/** Null until some is known for the subject. @type {Result | null} */
let result = null;
let changed = () => {};

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

export const command = () => result?.command;

/** @param {Subject} next */
export function start(next) {
  subject = next;
  outdate("computing");
  part("results-state").classList.add("working");
  warn("warnings", next.warnings);
  channel.ask(next, { method: method.value, precision: Number(precision.value) }, (value) => show(next, value), (problem) => {
    outdate("no result");
    part("answer").hidden = true;
    say("results-problem", problem);
  });
}

/** Stops the work, and leaves its figures marked as old. */
export function stop() {
  channel.stop();
  subject = null;
  outdate(part("answer").hidden ? "" : "out of date");
}

/** @param {string} state */
function outdate(state) {
  result = null;
  report("results-state", state);
  say("results-problem", "");
  part("answer").classList.add("stale");
  changed();
}

/**
 * @param {Subject} about
 * @param {Result} value
 */
function show(about, value) {
  result = value;
  report("results-state", value.state, !value.done);
  precision.hidden = value.method !== "simulate";
  part("answer").classList.remove("stale");
  part("answer").hidden = false;
  part("measures").replaceChildren(measureTable(value.measures));
  part("shares").replaceChildren(...shareTable(value.shares));
  part("notes").replaceChildren(...value.notes.slice(0, mostListed).map((note) => element("p", {}, note)));
  part("places").lastElementChild?.replaceChildren(table(["place", "mean tokens", "wait"],
    value.places.map(({ mean, wait }, i) => [about.places[i] ?? "", figure(mean), figure(wait)])));
  part("transitions").lastElementChild?.replaceChildren(table(["transition", "throughput", "busy"],
    value.transitions.map(({ throughput, busy }, i) => [about.transitions[i] ?? "", figure(throughput), figure(busy)])));
  if (value.measures.length === 0) part("places").toggleAttribute("open", true);
  warn("warnings", [...about.warnings, ...value.warnings]);
  changed();
}

/** @param {Measure[]} measures */
function measureTable(measures) {
  if (measures.length === 0) return faint("The model has no [measures].");
  const columns = measures.some((m) => m.bar) ? 4 : measures.some((m) => m.reference) ? 3 : 2;
  return table(["measure", "value", "reference", ""].slice(0, columns),
    measures.map((m) => [m.name, figure(m.value), m.reference, m.bar ? bar(m.bar, "its reference") : ""].slice(0, columns)));
}

/** @param {Share[]} shares */
function shareTable(shares) {
  if (shares.length === 0) return [];
  const rows = shares.map((s) => [
    s.name, s.weight, s.demand, s.guaranteed,
    element("span", { className: s.heldBack ? "held" : "", title: s.achieved.text }, s.achieved.short),
    s.bar ? bar(s.bar, "the share that its weight guarantees") : "",
  ]);
  const held = shares.filter((s) => s.heldBack).map((s) => s.name);
  return [
    table(["class", "weight", "demand", "guaranteed", "achieved", ""], rows),
    element("p", { className: held.length > 0 ? "held" : "faint" }, held.length > 0 ? `Held back by the scheduler: ${held.join(", ")}.` : "No class is held back."),
  ];
}

/**
 * A bar from 0 to 1, with a tick.
 * @param {Bar} bar
 * @param {string} meaning of the tick
 */
function bar({ value, mark }, meaning) {
  const fill = element("span", { className: "fill" });
  const tick = element("span", { className: "tick" });
  fill.style.width = `${100 * value}%`;
  tick.style.left = `${100 * (mark ?? 0)}%`;
  tick.hidden = mark === null;
  return element("span", { className: "bar", title: `From 0 to 1; the tick marks ${meaning}` }, fill, tick);
}

/** @param {import("./api.js").Figure} figure */
const isZero = ({ short }) => short === "0" || short === "~0";

/** @returns {import("./picture.js").Marks | null} */
export function marks() {
  if (!overlay.checked || !subject || !result) return null;
  const { places, transitions } = result;
  return {
    subject,
    place(i) {
      const { mean, wait } = places[i] ?? {};
      if (!mean || !wait) return {};
      if (mean.status === "growing") return { looks: ["grows"], inside: "↑", tip: mean.text };
      return { looks: [isZero(mean) ? "empty" : "mean"], inside: mean.short, tip: `mean tokens ${mean.text}\nwait ${wait.text}` };
    },
    transition(i) {
      const { throughput, busy } = transitions[i] ?? {};
      return throughput && busy ? { badge: throughput.short, tip: `throughput ${throughput.text}\nbusy ${busy.text}` } : {};
    },
  };
}

part("answer").hidden = true;
overlay.addEventListener("change", () => changed());
for (const choice of [method, precision]) choice.addEventListener("change", () => subject && start(subject));

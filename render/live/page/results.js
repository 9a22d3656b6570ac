// The results, as tables and bars, and as marks for the picture.

import { Channel } from "./api.js";
import { download, element, explainFlags, faint, figure, find, mostListed, part, report, say, table, warn } from "./dom.js";

/** @import { Bar, Figure, Measure, Result, Share, Subject } from "./api.js" */

const channel = new Channel("results");
const method = find("method", HTMLSelectElement);
const precision = find("precision", HTMLSelectElement);
const overlay = find("overlay", HTMLInputElement);

/** @type {Subject | null} */
let subject = null;
/** Null until some is known for the subject. @type {Result | null} */
let result = null;
/** Whether the request asked for the places and transitions, which a formula leaves out. */
let withNodes = false;
/** Places opens by itself only once, for a model with no measures. */
let placesOffered = false;
let changed = () => {};

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

/** With a method chosen, the command is known before any result, and even if there is none. */
export function command() {
  if (result || !subject) return result?.command ?? "";
  if (method.value === "solve") return subject.solveCommand;
  if (method.value === "auto") return "";
  return subject.command + (precision.selectedIndex > 0 ? ` --precision ${precision.value}` : "") + (method.value === "rare" ? " --rare" : "");
}

const wantsNodes = () => overlay.checked || ["places", "transitions"].some((id) => part(id).hasAttribute("open"));

/** @param {Subject} next */
export function start(next) {
  subject = next;
  outdate("computing");
  part("results-state").classList.add("working");
  warn("warnings", next.warnings);
  withNodes = wantsNodes();
  const rare = method.value === "rare";
  channel.ask(next, { method: rare ? "simulate" : method.value, rare, precision: Number(precision.value), noNodes: !withNodes }, (value) => show(next, value), (problem) => {
    outdate("no result");
    part("answer").hidden = true;
    part("warnings").classList.remove("stale");
    say("results-problem", explainFlags(problem));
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
  for (const id of ["answer", "warnings"]) part(id).classList.add("stale");
  part("result-files").replaceChildren();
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
  for (const id of ["answer", "warnings"]) part(id).classList.remove("stale");
  part("answer").hidden = false;
  part("measures").replaceChildren(measureTable(value.done || value.method === "formula" ? doubtsFirst(value.measures) : value.measures));
  part("shares").replaceChildren(...shareTable(value.shares));
  part("notes").replaceChildren(...value.notes.slice(0, mostListed).map((note) => element("p", {}, note)));
  part("places").lastElementChild?.replaceChildren(table(["place", "mean tokens", "wait"],
    value.places.map(({ mean, wait }, i) => [about.places[i] ?? "", figure(mean), figure(wait)])));
  part("transitions").lastElementChild?.replaceChildren(table(["transition", "throughput", "busy"],
    value.transitions.map(({ throughput, busy }, i) => [about.transitions[i] ?? "", figure(throughput), figure(busy)])));
  if (value.measures.length === 0 && !placesOffered) placesOffered = part("places").toggleAttribute("open", true);
  const files = value.files.map(({ label, name, content }) => element("button", { type: "button", className: "link", onclick: () => download(name, content) }, label));
  part("result-files").replaceChildren(files.length > 0 ? "Save as" : "", ...files);
  warn("warnings", [...value.alerts, ...value.warnings, ...about.warnings]);
  changed();
}

/** @param {Figure} figure */
const inDoubt = ({ status }) => status === "imprecise" || status === "unseen";

/** @param {Measure[]} measures */
function doubtsFirst(measures) {
  const rank = (/** @type {Measure} */ { value }) => (value.status === "growing" ? 0 : inDoubt(value) ? 1 : 2);
  return [...measures].sort((a, b) => rank(a) - rank(b));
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
    element("span", { className: `figure ${s.achieved.status} ${s.heldBack || s.shortBuffer ? "held" : ""}`, title: s.achieved.text }, s.achieved.short),
    s.bar ? bar(s.bar, "the share that its weight guarantees") : "",
  ]);
  const held = shares.filter((s) => s.heldBack).map((s) => s.name);
  const short = shares.filter((s) => s.shortBuffer).map((s) => s.name);
  return [
    table(["class", "weight", "demand", "guaranteed", "achieved", ""], rows),
    element("p", { className: held.length > 0 ? "held" : "faint" }, held.length > 0 ? `Held back by the scheduler: ${held.join(", ")}.` : "No class is held back."),
    element("p", { className: "held", hidden: short.length === 0 }, `Below its guarantee for a short buffer: ${short.join(", ")}.`),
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

/** @returns {import("./picture.js").Marks | null} */
export function marks() {
  if (!overlay.checked || !subject || !result) return null;
  const { places, transitions } = result;
  return {
    subject,
    place(i) {
      const { mean, wait } = places[i] ?? {};
      if (!mean || !wait) return {};
      if (mean.status === "growing") return { looks: ["grows"], inside: mean.short, tip: mean.text };
      return { looks: [mean.status === "imprecise" ? "doubt" : ["0", "~0"].includes(mean.short) ? "empty" : "mean"], inside: mean.short, tip: `mean tokens ${mean.text}\nwait ${wait.text}` };
    },
    transition(i) {
      const { throughput, busy } = transitions[i] ?? {};
      if (!throughput || !busy) return {};
      return { looks: [throughput.status === "imprecise" && "doubt"], badge: throughput.short, tip: `throughput ${throughput.text}\nbusy ${busy.text}` };
    },
  };
}

part("answer").hidden = true;
function viewChanged() {
  if (subject && wantsNodes() && !withNodes && (result?.method ?? "formula") === "formula") start(subject);
  changed();
}
overlay.addEventListener("change", viewChanged);
part("fold").addEventListener("change", () => {
  overlay.checked = false; // a family has no one figure
  changed();
});
for (const id of ["places", "transitions"]) part(id).addEventListener("toggle", viewChanged);
for (const choice of [method, precision]) choice.addEventListener("change", () => subject && start(subject));

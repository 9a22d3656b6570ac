// Asks for a plot: measures against a parameter, or a curve over time or over the length of a wait.
// Once asked for, the plot follows the file too.

import { Channel } from "./api.js";
import { element, find, mostListed, part, report, say, warn } from "./dom.js";
import * as plot from "./plot.js";

/** @import { Param, Subject, Sweep } from "./api.js" */

const channel = new Channel("sweep");
const curve = find("curve", HTMLSelectElement);
const vary = find("vary", HTMLSelectElement);
const from = find("from", HTMLInputElement);
const to = find("to", HTMLInputElement);
const by = find("by", HTMLInputElement);
const other = find("other", HTMLInputElement);

/** @type {Subject | null} */
let subject = null;
/** @type {Param[]} */
let params = [];
/** Whether the plot on show is of an older subject. */
let outdated = false;
let open = false;
/** The sweep that is under way or on show. @type {Sweep | null} */
let latest = null;
/** The name by which the server knows the sweep that is under way, or empty. */
let running = "";
let changed = () => {};

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

export const command = () => (plot.logY.checked ? latest?.logCommand : latest?.command) ?? "";

const chosen = () => [...part("plotted").querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);

/** @param {Subject} next */
export function start(next) {
  stop();
  subject = next;
  params = next.numbers.slice(0, mostListed);
  const [varied, kind] = [vary.value, curve.value];
  vary.replaceChildren(...params.map(({ name }) => element("option", { value: name, selected: name === varied }, name)));
  curve.options.item(0)?.toggleAttribute("disabled", params.length === 0);
  if (params.length === 0) curve.value ||= "time";
  if (curve.value !== kind || (kind === "" && vary.value !== varied)) suggestRange();
  offer(chosen());
  if (!outdated) complain("");
  reveal(open);
}

/** @param {string[]} before what was ticked */
function offer(before) {
  const isCurve = curve.value !== "";
  const names = ((isCurve ? subject?.curves[curve.value] : subject?.measures) ?? []).slice(0, mostListed);
  const kept = before.filter((name) => names.includes(name));
  // Measures of one family, such as util1 and util2, belong on one axis.
  const family = (name = "") => name.replace(/(?<!^)[\d_([].*$/, "");
  const checked = kept.length > 0 ? kept : names.filter((name) => family(name) === family(names[0])).slice(0, 6);
  part("plotted").replaceChildren(...names.map((name) =>
    element("label", { title: name }, element("input", { type: "checkbox", value: name, checked: checked.includes(name) }), " ", name)));
  part("plotted-title").textContent = { time: "Value of", wait: "Time spent in" }[curve.value] ?? "Measures";
  part("vary-choice").hidden = isCurve;
  part("other-choice").hidden = !isCurve;
}

export function stop() {
  outdated ||= latest !== null || running !== "";
  subject = null;
  halt(outdated ? "out of date" : "");
}

/** @param {boolean} visible */
export function reveal(visible) {
  open = visible;
  if (open && outdated) run();
}

/** Offers about ten round values from near 0 to a little past the parameter's own. */
function suggestRange() {
  if (curve.value !== "") {
    [from.value, to.value, by.value] = ["0", "10", "0.25"];
    return;
  }
  const value = Number(params.find(({ name }) => name === vary.value)?.value) || 1;
  const reach = Number.isInteger(value) ? Math.max(2 * Math.abs(value), 5) : Math.abs(value) * (Math.abs(value) < 1 ? 1.25 : 2);
  const unit = 10 ** Math.floor(Math.log10(reach / 10));
  const round = unit * ([1, 2, 5].find((m) => reach / (m * unit) <= 14) ?? 10);
  const step = Number.isInteger(value) ? Math.max(round, 1) : round;
  const end = Math.max(Math.floor(reach / step + 1e-9), 2) * step;
  const [low, high] = value > 0 ? [step, end] : [-end, -step];
  /** @param {number} x */
  const tidy = (x) => String(Number(x.toPrecision(12)));
  [from.value, to.value, by.value] = [tidy(low), tidy(high), tidy(step)];
}

function run() {
  if (!subject) return;
  const measures = curve.value !== "" && other.value.trim() !== "" ? [...chosen(), other.value] : chosen();
  outdated = false;
  halt("");
  complain("");
  running = crypto.randomUUID();
  report("sweep-state", "computing", true);
  part("stop-sweep").hidden = false;
  channel.ask(subject, { id: running, curve: curve.value, param: vary.value, from: from.value, to: to.value, step: by.value, measures }, show, (problem, field) => {
    halt("");
    complain(problem, field);
  });
}

/** @param {string} state */
function halt(state) {
  channel.stop();
  report("sweep-state", state);
  warn("sweep-notes", []);
  say("recipe", "");
  if (document.activeElement === part("stop-sweep")) part("run-sweep").focus();
  part("stop-sweep").hidden = true;
  plot.dim(true);
  [latest, running] = [null, ""];
  changed();
}

/**
 * @param {string} problem
 * @param {string} [field] the id of the field at fault
 */
function complain(problem, field) {
  say("sweep-problem", problem);
  for (const input of [from, to, by, other]) input.ariaInvalid = String(input.id === field);
  if (problem && open) part("sweep-problem").scrollIntoView({ block: "nearest" });
}

/** @param {Sweep} sweep */
function show(sweep) {
  if (sweep.points.length > 0) {
    halt("");
    warn("sweep-notes", sweep.notes);
    say("recipe", sweep.recipe);
    plot.show(sweep);
  } else {
    report("sweep-state", `${sweep.done} of ${sweep.total} points`, true);
  }
  latest = sweep;
  changed();
}

/** The server answers with the points that it has, unless the sweep has not had its turn yet. */
function finishEarly() {
  const id = running;
  const giveUp = () => running === id && !latest && halt("stopped");
  new Channel("stop").ask({ set: null }, id, (found) => found || giveUp(), giveUp);
}

vary.addEventListener("change", suggestRange);
curve.addEventListener("change", () => {
  suggestRange();
  offer([]);
});
plot.logY.addEventListener("change", () => changed());
part("stop-sweep").addEventListener("click", finishEarly);
part("sweep-form").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});

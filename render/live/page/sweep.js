// Plots measures against one parameter. Once asked for, the plot follows the file too.

import { Channel } from "./api.js";
import { element, faint, figure, find, mostListed, part, report, say, table, warn } from "./dom.js";

/** @import { Param, Subject, Sweep } from "./api.js" */

const channel = new Channel("sweep");
const vary = find("vary", HTMLSelectElement);
const from = find("from", HTMLInputElement);
const to = find("to", HTMLInputElement);
const by = find("by", HTMLInputElement);
const image = find("plot-image", HTMLImageElement);

/** @type {Subject | null} */
let subject = null;
/** @type {Param[]} */
let params = [];
/** Whether the plot on show is of an older subject. */
let outdated = false;
let open = false;
/** @type {string | undefined} */
let line;
let changed = () => {};

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

export const command = () => line;

const boxes = () => [...part("plotted").querySelectorAll("input")];
const chosen = () => boxes().filter((box) => box.checked).map((box) => box.value);

/**
 * @param {Subject} next
 * @param {Param[]} nextParams
 */
export function start(next, nextParams) {
  stop();
  subject = next;
  params = nextParams.slice(0, mostListed);
  const varied = vary.value;
  vary.replaceChildren(...params.map(({ name }) => element("option", { value: name, selected: name === varied }, name)));
  if (vary.value !== varied) suggestRange();

  const measures = next.measures.slice(0, mostListed);
  const kept = chosen().filter((name) => measures.includes(name));
  // Measures of one family, such as util1 and util2, belong on one axis.
  const family = (name = "") => name.replace(/(\d+|[_(].*)$/, "");
  const checked = kept.length > 0 ? kept : measures.filter((name) => family(name) === family(measures[0])).slice(0, 6);
  part("plotted").replaceChildren(...measures.map((name) =>
    element("label", { title: name }, element("input", { type: "checkbox", value: name, checked: checked.includes(name) }), " ", name)));

  const possible = params.length > 0;
  part("sweep-form").hidden = !possible;
  if (!possible) fail("A sweep needs a name under [params] to vary.");
  else if (!outdated) say("sweep-problem", "");
  reveal(open);
}

export function stop() {
  outdated ||= line !== undefined;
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
  const query = { param: vary.value, from: from.value, to: to.value, step: by.value, measures: chosen(), logY: find("log-y", HTMLInputElement).checked };
  outdated = false;
  halt("");
  say("sweep-problem", "");
  report("sweep-state", "computing", true);
  part("stop-sweep").hidden = false;
  channel.ask(subject, query, (value) => show(query.param, value), fail);
}

/** @param {string} state */
function halt(state) {
  channel.stop();
  report("sweep-state", state);
  warn("sweep-notes", []);
  if (document.activeElement === part("stop-sweep")) part("run-sweep").focus();
  part("stop-sweep").hidden = true;
  for (const old of [image, part("points")]) old.classList.add("stale");
  line = undefined;
  changed();
}

/** @param {string} problem */
function fail(problem) {
  outdated = false;
  halt("");
  say("sweep-problem", problem);
}

/**
 * @param {string} param
 * @param {Sweep} sweep
 */
function show(param, sweep) {
  const { measures } = sweep;
  if (sweep.points.length > 0) {
    halt("");
    warn("sweep-notes", sweep.notes);
    URL.revokeObjectURL(image.src);
    image.hidden = sweep.svg === "";
    if (sweep.svg) image.src = URL.createObjectURL(new Blob([sweep.svg], { type: "image/svg+xml" }));
    image.alt = `${measures.join(", ")} against ${param}`;
    part("no-plot").hidden = true;
    part("points").hidden = false;
    part("points").replaceChildren(table([param, ...measures, "method"], sweep.points.map(({ at, values, method, problem }) =>
      (problem ? [at, element("span", { className: "held" }, problem)] : [at, ...values.map(figure), faint(method)]))));
    for (const fresh of [image, part("points")]) fresh.classList.remove("stale");
  } else {
    report("sweep-state", `${sweep.done} of ${sweep.total} points`, true);
  }
  line = sweep.command;
  changed();
}

vary.addEventListener("change", suggestRange);
part("stop-sweep").addEventListener("click", () => halt("stopped"));
part("sweep-form").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});

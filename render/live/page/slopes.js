// The derivatives of the measures, which are worked out only while their section is open.

import { Channel } from "./api.js";
import { element, explainFlags, faint, figure, find, table } from "./dom.js";

/** @import { Subject } from "./api.js" */

const channel = new Channel("slopes");
const section = find("slopes", HTMLDetailsElement);
/** @type {Subject | null} */
let subject = null;

/** @param {Node[]} parts */
const show = (...parts) => section.lastElementChild?.replaceChildren(...parts);

/** @param {Subject} next */
export function start(next) {
  subject = next;
  channel.stop();
  if (!section.open) return;
  show(element("p", { className: "state working" }, "computing"));
  channel.ask(next, null, ({ slopes, warnings, command }) => show(
    element("ul", { className: "warnings" }, ...warnings.map((text) => element("li", {}, explainFlags(text)))),
    slopes.length === 0 ? faint("Slopes need a parameter and a measure.") : table(["slope of", "by", "value", "elasticity"],
      slopes.map(({ measure, param, value, elasticity }) => [measure, param, figure(value), elasticity])),
    element("p", { className: "faint" }, "Elasticity is percent for percent. ", element("code", {}, command)),
  ), (problem) => show(element("p", { className: "problem" }, explainFlags(problem))));
}

export function stop() {
  channel.stop();
  subject = null;
  show(faint("out of date"));
}

section.addEventListener("toggle", () => subject && start(subject));

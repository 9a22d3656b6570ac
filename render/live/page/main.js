// Joins the parts of the page: each save or change of a parameter gives them a new subject.

import { Channel, followSaves } from "./api.js";
import { element, part } from "./dom.js";
import * as footer from "./footer.js";
import * as game from "./game.js";
import * as params from "./params.js";
import * as picture from "./picture.js";
import * as results from "./results.js";
import * as slopes from "./slopes.js";
import * as sweep from "./sweep.js";

/** @import { FileState, Subject } from "./api.js" */

const channel = new Channel("net");
const views = { results, game, sweep };
const tabs = /** @type {(keyof typeof views)[]} */ (Object.keys(views));

/** @type {keyof typeof views} */
let tab = "results";
/** The last net that compiled. @type {Subject | null} */
let subject = null;
/** Ends with the work on one subject. */
let round = new AbortController();
/** How long the engines wait for the picture, from which they would take every core. */
const pictureFirstMillis = 1000;

function stopWork() {
  round.abort();
  round = new AbortController();
  for (const worker of [picture, results, slopes, game, sweep]) worker.stop();
}

function refresh() {
  stopWork();
  channel.ask({ set: params.current() }, null, load, (problem) => setStatus(problem, true));
}

/** @param {FileState} state */
function load(state) {
  const { again, dropped } = params.resume(state);
  if (again) return refresh();
  const { net, set, broken } = state;
  params.show(state);
  if (dropped.length > 0) net?.warnings.push(`tpn serve now shows another file, so the values set for ${dropped.join(", ")} are dropped`);
  // What is on show outlasts a broken save and a restart, if the net is then the same as before.
  if (net && !(subject?.save === net.save && JSON.stringify(subject.set) === JSON.stringify(set))) subject = { ...net, set };
  if (net && subject) start(subject, state);
  outdate(broken ? "the file has errors" : net ? "" : "the parameters do not work with the file");
  showFaults(state);
  setStatus(broken ? `${state.file} has errors` : state.followed ? `following ${state.file}` : state.file, broken);
  part("name").textContent = subject?.name ?? state.file;
  part("description").textContent = part("description").title = subject?.description ?? "";
  document.title = `${state.faults.length > 0 ? "⚠ " : ""}${subject?.name ?? state.file} · tpn`;
  update();
}

/** @param {string} reason why the picture and the game are not of the file as it is, or empty if they are */
function outdate(reason) {
  part("net").classList.toggle("outdated", reason !== "");
  game.suspend(reason);
}

/**
 * @param {Subject} about
 * @param {FileState} state
 */
async function start(about, state) {
  const { signal } = round;
  game.start(about);
  await Promise.race([picture.draw(about), new Promise((resume) => setTimeout(resume, pictureFirstMillis))]);
  if (signal.aborted || state.broken) return;
  results.start(about);
  slopes.start(about);
  sweep.start(about);
}

/** @param {FileState} state */
function showFaults({ faults, broken }) {
  part("faults").hidden = faults.length === 0;
  const what = broken ? "The file has errors." : "These parameters do not work.";
  part("faults-title").textContent = what + (subject ? " The picture is of the last version that worked." : "");
  part("fault-list").replaceChildren(...faults.map(({ text, line, source }) =>
    element("li", {}, text, source && element("code", {}, element("span", {}, String(line)), source))));
}

/**
 * @param {string} text
 * @param {boolean} bad
 */
function setStatus(text, bad) {
  part("status").textContent = part("status").title = text;
  part("status").classList.toggle("bad", bad);
}

/** Shows what depends on the chosen tab: the marks on the net, and the command line. */
function update() {
  const marks = tab === "game" ? game.marks() : results.marks();
  picture.mark(marks);
  part("game-key").hidden = !marks || tab !== "game";
  part("overlay-key").hidden = !marks || tab === "game";
  footer.show(views[tab].command());
}

/** @param {keyof typeof views} chosen */
function choose(chosen) {
  tab = chosen;
  for (const name of tabs) {
    part(name).hidden = name !== tab;
    part(`${name}-tab`).ariaSelected = String(name === tab);
    part(`${name}-tab`).tabIndex = name === tab ? 0 : -1;
  }
  part("plot").hidden = tab !== "sweep";
  part("drawing").hidden = tab === "sweep";
  part("overlay-choice").hidden = tab !== "results";
  game.reveal(tab === "game");
  sweep.reveal(tab === "sweep");
  update();
}

function setUpTabs() {
  for (const name of tabs) part(`${name}-tab`).addEventListener("click", () => choose(name));
  part("tabs").addEventListener("keydown", ({ key }) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!by) return;
    choose(tabs.at((tabs.indexOf(tab) + by) % tabs.length) ?? tab);
    part(`${tab}-tab`).focus();
  });
  choose(tab);
}

setUpTabs();
params.onChange(refresh);
for (const view of Object.values(views)) view.onChange(update);
followSaves({
  saved: refresh,
  lost() {
    stopWork();
    params.setAside();
    outdate("tpn serve has stopped");
    setStatus("tpn serve has stopped; waiting for it", true);
  },
});

// Joins the parts of the page: each save or change of a parameter gives them a new subject.

import { Channel, followSaves } from "./api.js";
import { element, part } from "./dom.js";
import * as game from "./game.js";
import * as params from "./params.js";
import * as picture from "./picture.js";
import * as results from "./results.js";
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
  for (const worker of [picture, results, game, sweep]) worker.stop();
}

function refresh() {
  stopWork();
  channel.ask({ set: params.current() }, null, load, (problem) => setStatus(problem, true));
}

/** @param {FileState} state */
function load(state) {
  const { net, set, broken } = state;
  params.show(state);
  if (net) {
    subject = { ...net, set };
    start(subject, state);
  }
  showFaults(state);
  setStatus(broken ? `${state.file} has errors` : state.followed ? `following ${state.file}` : state.file, broken);
  part("name").textContent = subject?.name ?? state.file;
  part("description").textContent = part("description").title = subject?.description ?? "";
  document.title = `${state.faults.length > 0 ? "⚠ " : ""}${subject?.name ?? state.file} · tpn`;
  update();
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
  sweep.start(about, state.params);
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
  const command = views[tab].command() ?? subject?.command ?? "";
  // Rewriting it would drop the user's selection.
  if (part("command").textContent !== command) part("command").textContent = command;
  part("command").parentElement?.toggleAttribute("hidden", command === "");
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

/** The theme is the system's, until the button says otherwise. */
function setUpTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { dataset } = document.documentElement;
  const follow = () => (dataset.theme = system.matches ? "dark" : "light");
  system.addEventListener("change", follow);
  follow();
  part("theme").addEventListener("click", () => (dataset.theme = dataset.theme === "dark" ? "light" : "dark"));
}

part("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(part("command").textContent ?? "");
    part("copy").textContent = "Copied";
    setTimeout(() => (part("copy").textContent = "Copy"), 1500);
  } catch {
    getSelection()?.selectAllChildren(part("command"));
  }
});

setUpTheme();
setUpTabs();
params.onChange(refresh);
for (const view of Object.values(views)) view.onChange(update);
followSaves({
  saved: refresh,
  lost() {
    stopWork();
    params.forget(); // the next server may be for another model, with settings of its own
    setStatus("tpn serve has stopped; waiting for it", true);
  },
});

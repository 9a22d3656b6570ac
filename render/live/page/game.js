// The token game. The page holds only a seed and a list of choices; the server plays them under
// the engine's firing rules, so a step back is the same list with one choice fewer.

import { Channel } from "./api.js";
import { element, faint, find, isShortcut, mostListed, part, say, table } from "./dom.js";
import { abridged, onTransition } from "./picture.js";

/** @import { Move, Position, Subject } from "./api.js" */

const channel = new Channel("game");
const seed = find("seed", HTMLInputElement);
const atRandom = -1;

/** @type {Subject | null} */
let subject = null;
/** @type {number[]} */
let choices = [];
/** @type {Position | null} */
let position = null;
/** Whether the subject is still the one that the fields ask for. */
let current = false;
/** Why the subject is not the file's net, or empty. */
let suspended = "";
let open = false;
let playing = false;
let waiting = false;
let timer = 0;
let changed = () => {};

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

export const command = () => (suspended || !current || badSeed() ? "" : position?.command ?? "");

/**
 * Starts a game on another net, or goes on with the same.
 * @param {Subject} next
 */
export function start(next) {
  current = true;
  if (next !== subject) [subject, position, choices] = [next, null, []];
  rewind(choices.length);
}

export function stop() {
  current = false;
  play(false);
}

/**
 * Keeps the position on show, dimmed, and takes no step.
 * @param {string} reason or empty to go on
 */
export function suspend(reason) {
  suspended = reason;
  play(false);
  showState();
}

const largestSeed = 2n ** 64n - 1n;
const badSeed = () => !/^\d+$/.test(seed.value.trim()) || BigInt(seed.value) > largestSeed;

/** Why the game cannot be played, or empty. */
function obstacle() {
  if (suspended) return `Out of date: ${suspended}. The game goes on when that is mended.`;
  return badSeed() ? `A seed is a whole number from 0 to ${largestSeed}.` : "";
}

function showState() {
  const blocked = obstacle() !== "";
  say("game-problem", obstacle() || (position?.ended ?? ""));
  seed.ariaInvalid = String(badSeed());
  part("position").classList.toggle("outdated", blocked);
  part("position").inert = blocked;
  for (const id of ["back", "reset"]) part(id).ariaDisabled = String(blocked || !position?.steps);
  for (const id of ["step", "play"]) part(id).ariaDisabled = String(blocked || Boolean(position?.ended));
  changed();
}

/** @param {boolean} visible */
export function reveal(visible) {
  open = visible;
  if (!visible) play(false);
  else if (!position) replay();
}

function replay() {
  const about = subject;
  if (!about || !open || badSeed()) return;
  waiting = true;
  channel.ask(about, { seed: seed.value.trim(), choices }, (value) => {
    [position, waiting] = [value, false];
    choices = choices.slice(0, value.steps);
    show(about, value);
    if (value.ended || (value.moves.length > 1 && find("ask", HTMLInputElement).checked)) play(false);
    clearTimeout(timer);
    if (playing) timer = setTimeout(() => step(atRandom), Number(find("speed", HTMLSelectElement).value));
  }, (problem) => {
    waiting = false;
    choices = choices.slice(0, position?.steps ?? 0);
    play(false);
    say("game-problem", problem);
    if (position) return;
    part("position").hidden = true; // it is of another net
    part("time").textContent = part("steps").textContent = "0";
    changed();
  });
}

/** @param {number} choice an index into the moves, or atRandom */
function step(choice) {
  // A chosen move belongs to the position on show, so it cannot follow a step still under way.
  if (!position || obstacle() || (waiting ? choice !== atRandom : position.ended)) return;
  choices = [...choices, choice];
  replay();
}

/** @param {number} steps */
function rewind(steps) {
  play(false);
  choices = choices.slice(0, Math.max(steps, 0));
  channel.stop();
  replay();
}

/** @param {boolean} on */
function play(on) {
  clearTimeout(timer);
  playing = on && position?.ended === "";
  part("play-label").textContent = playing ? "Pause" : "Play";
  if (playing) step(atRandom);
}

/**
 * @param {Subject} about
 * @param {Position} now
 */
function show(about, now) {
  const { places, transitions } = about;
  /** @param {Move} move */
  const wording = ({ kind, transition }) => `${kind} ${transitions[transition]}`;
  part("position").hidden = false;
  part("time").textContent = now.time;
  part("steps").textContent = String(now.steps);
  showState();

  const hadFocus = part("moves").contains(document.activeElement);
  const choice = now.moves.length > 1;
  const buttons = now.moves.slice(0, mostListed).map((move, i) => element("button", { type: "button", onclick: () => step(i) },
    wording(move), choice ? faint(` ${move.chance}`) : "", i < 9 ? element("kbd", { ariaHidden: "true" }, ` ${i + 1}`) : ""));
  part("moves-title").textContent = choice ? "Next: choose one, or let Step draw" : "Next";
  part("moves").replaceChildren(...(buttons.length > 0 ? buttons : [faint("nothing")]));
  // At the end the focus goes to the message: a key that is held down must not press a button.
  if (hadFocus) (buttons[0] ?? part("game-problem")).focus();

  part("clocks").replaceChildren(now.clocks.length === 0 ? faint("nothing") : table(["transition", "count", "time left"],
    now.clocks.map(({ transition, count, remaining }) => [transitions[transition] ?? "", String(count), remaining])));
  part("lines").hidden = now.lines.length === 0;
  const lines = now.lines.filter((line) => line.length > 0).slice(0, mostListed).map((line) => element("li", {}, list(line.map((p) => places[p] ?? ""), "")));
  part("lines").lastElementChild?.replaceChildren(...(lines.length > 0 ? lines : [element("li", {}, faint("empty"))]));
  part("enabled").replaceChildren(list(now.enabled.map((t) => transitions[t] ?? ""), "nothing"));
  part("marking").replaceChildren(list(now.tokens.flatMap((count, p) => (count > 0 ? `${places[p]}\u00a0=\u00a0${count}` : [])), "no tokens"));
  part("history").replaceChildren(now.history.length === 0 ? faint("none yet") : table(["step", "time", "event", "tokens"],
    now.history.map(({ step, time, moves, changes }) => [
      String(step), element("span", { className: "figure" }, time), list(moves.map(wording), ""),
      list(changes.map(({ place, by }) => `${places[place]}\u00a0${by > 0 ? "+" : "−"}${Math.abs(by)}`), ""),
    ])));
}

/**
 * @param {string[]} items
 * @param {string} otherwise
 */
function list(items, otherwise) {
  if (items.length === 0) return faint(otherwise);
  return items.slice(0, mostListed).join(", ") + (items.length > mostListed ? ", …" : "");
}

/** @returns {import("./picture.js").Marks | null} */
export function marks() {
  if (!subject || !position) return null;
  const { tokens, moves, clocks, history: [last] } = position;
  const enabled = new Set(position.enabled);
  const touched = new Set(last?.changes.map((change) => change.place));
  const moved = new Set(last?.moves.map((move) => move.transition));
  const next = new Set(moves.map((move) => move.transition));
  /** @type {Map<number, number>} */
  const busy = new Map();
  for (const { transition, count } of clocks) busy.set(transition, (busy.get(transition) ?? 0) + count);
  return {
    subject,
    place: (i) => ({ tokens: tokens[i], looks: [touched.has(i) && "changed"] }),
    transition: (i) => ({
      looks: [next.has(i) && "next", enabled.has(i) && "enabled", busy.has(i) && "busy", moved.has(i) && "changed"],
      badge: busy.has(i) ? abridged(busy.get(i) ?? 0) : undefined,
    }),
  };
}

const controls = {
  reset: () => rewind(0),
  back: () => rewind(choices.length - 1),
  step() {
    play(false);
    step(atRandom);
  },
  play: () => play(!playing),
};
for (const [id, action] of Object.entries(controls)) part(id).addEventListener("click", () => obstacle() || action());

document.addEventListener("keydown", (event) => {
  if (!open || !isShortcut(event)) return;
  const control = Object.keys(controls).find((id) => part(id).getAttribute("aria-keyshortcuts") === event.key.toUpperCase());
  if (control) part(control).click();
  else if (/^[1-9]$/.test(event.key)) part("moves").querySelectorAll("button")[Number(event.key) - 1]?.click();
});
seed.addEventListener("change", () => {
  rewind(0);
  showState();
});
onTransition((transition) => {
  const choice = position?.moves.findIndex((move) => move.transition === transition) ?? -1;
  if (open && choice >= 0) step(choice);
});

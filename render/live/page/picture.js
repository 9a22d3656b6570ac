// The picture of the net, and the marks on its places and transitions.

import { Channel } from "./api.js";
import { badge, placeBadges } from "./badges.js";
import { download, find, part, say, shape } from "./dom.js";
import { display } from "./viewport.js";

/** @import { Subject } from "./api.js" */
/** @import { Spot } from "./badges.js" */

/**
 * @typedef {object} Mark
 * @property {(string | false)[]} [looks] classes of net.css
 * @property {number} [tokens] drawn in a place
 * @property {string} [inside] written in a place
 * @property {string} [badge] written beside a transition
 * @property {string} [tip]
 *
 * @typedef {{subject: Subject, place: (index: number) => Mark, transition: (index: number) => Mark}} Marks
 * @typedef {{node: Element, layer: Element, tip: Element, spot: Spot | undefined, shown: string}} Anchor
 */

const channel = new Channel("picture");
const fold = find("fold", HTMLInputElement);
/** The net that was last asked for. @type {Subject | null} */
let asked = null;
/** @type {{subject: Subject, folded: boolean, places: (Anchor | null)[], transitions: (Anchor | null)[]} | null} */
let drawn = null;
/** @type {Marks | null} */
let wanted = null;

/**
 * Draws a net. The picture before it stays until then.
 * @param {Subject} subject
 */
export async function draw(subject) {
  asked = subject;
  part("fold-choice").hidden = !subject.foldable;
  const folded = subject.foldable && fold.checked;
  if (drawn?.subject === subject && drawn.folded === folded) return stop();
  part("net").classList.add("stale");
  return channel.ask(subject, { tokens: folded, folded }, (text) => show(subject, folded, text), (problem) => {
    stop();
    drawn = null;
    display(null);
    say("no-picture", `No picture: ${problem}`);
  });
}

/** Keeps the picture that is there. */
export function stop() {
  channel.stop();
  part("net").classList.remove("stale");
}

/** What Graphviz needs for a net. Whatever else might come could only do harm. */
const harmless = new Set(["g", "path", "polygon", "polyline", "ellipse", "text"]);

/**
 * @param {Subject} subject
 * @param {boolean} folded its nodes are then families, which take no marks
 * @param {string} text
 */
function show(subject, folded, text) {
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  if (!(svg instanceof SVGSVGElement)) return say("no-picture", "No picture: Graphviz gave no valid SVG.");
  for (const node of svg.querySelectorAll("*")) {
    if (!harmless.has(node.localName)) node.remove();
  }
  for (const node of svg.querySelectorAll(".node")) node.parentNode?.append(node); // so that no arc crosses a mark
  stop();
  say("no-picture", "");
  display(svg);
  // All outlines are measured before any node changes, since each change would cost a layout.
  const places = (folded ? [] : subject.places).map((_, i) => measure(`p${i}`));
  const transitions = (folded ? [] : subject.transitions).map((_, i) => measure(`t${i}`));
  const spots = placeBadges(svg, transitions.map((found) => found?.box));
  drawn = { subject, folded, places: places.map((found) => anchor(found)), transitions: transitions.map((found, i) => anchor(found, spots[i])) };
  mark(wanted);
}

/** @param {string} id */
function measure(id) {
  const node = document.getElementById(id);
  const outline = node?.querySelector("ellipse, polygon");
  return node && outline instanceof SVGGraphicsElement ? { node, box: outline.getBBox() } : null;
}

/**
 * Gives a node a layer for marks, whose origin is its centre.
 * @param {ReturnType<typeof measure>} found
 * @param {Spot} [spot] for the badge of a transition
 * @returns {Anchor | null}
 */
function anchor(found, spot) {
  if (!found) return null;
  const { node, box: { x, y, width, height } } = found;
  const layer = shape("g", { class: "mark", transform: `translate(${x + width / 2} ${y + height / 2})` });
  const tip = shape("title", {});
  if (spot) node.prepend(shape("rect", { class: "halo", x: x - 4.5, y: y - 4.5, width: width + 9, height: height + 9, rx: 5 }));
  node.append(layer, tip);
  return { node, layer, tip, spot, shown: "" };
}

/**
 * Lays marks over the picture, as soon as it is of their subject. Without any it shows the
 * initial marking.
 * @param {Marks | null} marks
 */
export function mark(marks) {
  wanted = marks;
  if (marks && fold.checked) {
    fold.checked = false;
    redraw();
  }
  if (!drawn) return;
  const { subject } = drawn;
  const fitting = marks?.subject === subject ? marks : null;
  drawn.places.forEach((at, i) => put(at, fitting?.place(i) ?? { tokens: subject.tokens[i] }));
  drawn.transitions.forEach((at, i) => put(at, fitting?.transition(i) ?? {}));
}

/**
 * @param {Anchor | null} at
 * @param {Mark} mark
 */
function put(at, mark) {
  const shown = JSON.stringify(mark);
  if (!at || at.shown === shown) return;
  at.shown = shown;
  at.node.setAttribute("class", ["node", ...mark.looks ?? []].filter(Boolean).join(" "));
  at.tip.textContent = mark.tip ?? (mark.tokens ? String(mark.tokens) : "");
  at.layer.replaceChildren(...tokens(mark.tokens ?? 0));
  if (mark.inside) at.layer.append(inscription(mark.inside));
  if (mark.badge && at.spot) at.layer.append(badge(mark.badge, at.spot));
}

/** Where each of a few tokens lies in its place. @type {[number, number][][]} */
const dots = [[], [[0, 0]], [[-5, 0], [5, 0]], [[0, -5.5], [-5, 3.5], [5, 3.5]], [[-5, -5], [5, -5], [-5, 5], [5, 5]]];

/** @param {number} count */
function tokens(count) {
  return dots[count]?.map(([cx, cy]) => shape("circle", { class: "token", cx, cy, r: count === 1 ? 4.5 : 3.5 })) ?? [inscription(abridged(count))];
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/**
 * A count that fits in a place or a badge: 1.23M for 1234567.
 * @param {number} count
 */
export const abridged = (count) => (count < 10_000 ? String(count) : compact.format(count));

/** @param {string} text */
function inscription(text) {
  return shape("text", { "font-size": Math.min(13, 44 / text.length) }, text);
}

/** @param {(transition: number) => void} clicked */
export function onTransition(clicked) {
  part("net").addEventListener("click", ({ target }) => {
    const index = drawn?.transitions.findIndex((at) => target instanceof Node && at?.node.contains(target)) ?? -1;
    if (index >= 0 && drawn?.subject === wanted?.subject) clicked(index);
  });
}

function redraw() {
  if (asked) draw(asked);
}

fold.addEventListener("change", redraw);
part("save-net").addEventListener("click", () => {
  if (drawn) new Channel("picture").ask(drawn.subject, { tokens: true, folded: drawn.folded }, (svg) => download("net.svg", svg), (problem) => say("no-picture", problem));
});

// The small labels beside transitions, each put where it hides the least of the picture.

import { shape } from "./dom.js";

/**
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {{x: number, y: number, side: number}} Spot where a badge begins, from the centre of its
 *   transition. It runs to the left of there, is centred or runs to the right as side is -1, 0 or 1.
 */

const fontSize = 11;
const height = 14;
const gap = 3;
/** @param {number} characters */
const widthOf = (characters) => Math.max(6.1 * characters + 6, height);
/** The room that is looked for: that of a figure such as 0.571. */
const room = widthOf(5);

/**
 * @param {string} text
 * @param {Spot} spot
 */
export function badge(text, { x, y, side }) {
  const width = widthOf(text.length);
  return shape("g", { class: "badge", transform: `translate(${x + (side * width) / 2} ${y})` },
    shape("rect", { x: -width / 2, y: -height / 2, width, height, rx: height / 2 }), shape("text", { "font-size": fontSize }, text));
}

/**
 * Chooses a spot beside each outline, clear of the text, the nodes, the arrowheads and the spots before.
 * @param {SVGSVGElement} svg
 * @param {(Box | undefined)[]} outlines
 */
export function placeBadges(svg, outlines) {
  const parts = /** @type {NodeListOf<SVGGraphicsElement>} */ (svg.querySelectorAll(":is(.node, .edge) :is(text, ellipse, polygon)"));
  const taken = [...parts].map((part) => plain(part.getBBox()));
  return outlines.map((outline) => {
    if (!outline) return undefined;
    const own = plain(outline);
    const reach = { x: own.x - 2 * room, y: own.y - 2 * height, width: own.width + 4 * room, height: own.height + 4 * height };
    const near = taken.filter((box) => overlap(box, reach) > 0);
    const best = spotsAround(own)
      .map((spot) => {
        const box = { x: own.x + own.width / 2 + spot.x + ((spot.side - 1) * room) / 2, y: own.y + own.height / 2 + spot.y - height / 2, width: room, height };
        return { spot, box, hidden: near.reduce((sum, other) => sum + overlap(box, other), 0) };
      })
      .reduce((a, b) => (b.hidden < a.hidden ? b : a));
    taken.push(best.box);
    return best.spot;
  });
}

/**
 * The ends of a bar come first and then its corners, since arcs meet its long sides.
 * @param {Box} bar
 * @returns {Spot[]}
 */
function spotsAround(bar) {
  const [dx, dy] = [bar.width / 2 + gap, bar.height / 2 + gap + height / 2];
  const beside = [1, -1].map((side) => ({ x: side * dx, y: 0, side }));
  const over = [-dy, dy].map((y) => ({ x: 0, y, side: 0 }));
  const corners = [-height, height].flatMap((y) => beside.map((spot) => ({ ...spot, y })));
  return bar.width > bar.height ? [...beside, ...corners, ...over] : [...over, ...corners, ...beside];
}

/**
 * The browser's own boxes are slow to read.
 * @param {Box} box
 */
const plain = ({ x, y, width, height }) => ({ x, y, width, height });

/**
 * @param {Box} a
 * @param {Box} b
 */
function overlap(a, b) {
  const across = Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x);
  const down = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
  return across > 0 && down > 0 ? across * down : 0;
}

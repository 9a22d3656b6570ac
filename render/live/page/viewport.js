// Pans and zooms the picture, by pointer and by keyboard. The view outlasts a new picture.

import { isShortcut, part } from "./dom.js";

const frame = part("net");
const zoomStep = 1.3;
const panStep = 60;

/** @type {SVGSVGElement | null} */
let svg = null;
let size = { width: 1, height: 1 };
/** The point of the picture at the centre of the frame, and the pixels to one of its units. */
let view = { x: 0, y: 0, scale: 1 };
/** Until the user moves the view, it is kept fitted to the picture. */
let moved = false;

/** @param {SVGSVGElement | null} picture */
export function display(picture) {
  svg = picture;
  if (picture) size = { width: picture.viewBox.baseVal.width, height: picture.viewBox.baseVal.height };
  frame.replaceChildren(picture ?? "");
  apply();
}

function fittingScale() {
  const margin = 24;
  return Math.min((frame.clientWidth - margin) / size.width, (frame.clientHeight - margin) / size.height, 1.6);
}

/**
 * @param {number} x
 * @param {number} low
 * @param {number} high
 */
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

function apply() {
  if (!svg || fittingScale() <= 0) return;
  if (!moved) view = { x: size.width / 2, y: size.height / 2, scale: fittingScale() };
  // The centre stays on the picture, so that it cannot be lost.
  view.x = clamp(view.x, 0, size.width);
  view.y = clamp(view.y, 0, size.height);
  const width = frame.clientWidth / view.scale;
  const height = frame.clientHeight / view.scale;
  svg.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
}

function fit() {
  moved = false;
  apply();
}

/**
 * @param {number} dx pixels
 * @param {number} dy
 */
function pan(dx, dy) {
  view.x += dx / view.scale;
  view.y += dy / view.scale;
  moved = true;
  apply();
}

/**
 * Keeps still the point that is dx and dy pixels from the centre.
 * @param {number} factor
 */
function zoom(factor, dx = 0, dy = 0) {
  const before = view.scale;
  view.scale = clamp(before * factor, fittingScale() / 2, 8);
  pan(dx * (view.scale / before - 1), dy * (view.scale / before - 1));
}

frame.addEventListener("wheel", (event) => {
  event.preventDefault();
  const box = frame.getBoundingClientRect();
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * 30;
  // A pinch on a touchpad comes as small turns of the wheel with Ctrl.
  const factor = Math.exp(-clamp(pixels * (event.ctrlKey ? 5 : 1), -150, 150) / 500);
  zoom(factor, event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
}, { passive: false });

/** @type {PointerEvent | null} */
let dragged = null;
frame.addEventListener("pointerdown", (event) => (dragged = event));
frame.addEventListener("pointermove", (event) => {
  if (!dragged || event.buttons !== 1 || event.pointerId !== dragged.pointerId) {
    dragged = null;
    return;
  }
  const dx = dragged.clientX - event.clientX;
  const dy = dragged.clientY - event.clientY;
  // A click with a slight tremble is still a click, which capturing would take from its target.
  if (!frame.hasPointerCapture(event.pointerId) && Math.hypot(dx, dy) < 4) return;
  frame.setPointerCapture(event.pointerId);
  dragged = event;
  pan(dx, dy);
});

/** @type {Record<string, () => void>} */
const panKeys = {
  ArrowLeft: () => pan(-panStep, 0),
  ArrowRight: () => pan(panStep, 0),
  ArrowUp: () => pan(0, -panStep),
  ArrowDown: () => pan(0, panStep),
};
const zoomIn = () => zoom(zoomStep);
const zoomOut = () => zoom(1 / zoomStep);
/** @type {Record<string, () => void>} */
const zoomKeys = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit };

document.addEventListener("keydown", (event) => {
  const action = zoomKeys[event.key] ?? (event.target === frame ? panKeys[event.key] : undefined);
  if (!action || !isShortcut(event)) return;
  event.preventDefault();
  action();
});
part("zoom-in").addEventListener("click", zoomIn);
part("zoom-out").addEventListener("click", zoomOut);
part("zoom-fit").addEventListener("click", fit);
new ResizeObserver(apply).observe(frame);

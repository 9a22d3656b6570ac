// The command line at the foot of the page, and its button.

import { part } from "./dom.js";

/** How long after a click a browser still lets a page write to the clipboard. */
const allowedMillis = 5000;
const thanksMillis = 1500;
/** When Copy was clicked with no command yet, as it is right after typing a parameter. */
let wantedAt = -Infinity;

/** @param {string} command empty if none gives what the page shows */
export function show(command) {
  // Rewriting it would drop the user's selection.
  if (part("command").textContent !== command) part("command").textContent = command;
  part("copy").classList.toggle("stale", command === "");
  if (command !== "" && performance.now() - wantedAt < allowedMillis) copy();
}

async function copy() {
  const command = part("command").textContent;
  wantedAt = command ? -Infinity : performance.now();
  if (!command) return;
  try {
    await navigator.clipboard.writeText(command);
    part("copy").textContent = "Copied";
    setTimeout(() => (part("copy").textContent = "Copy"), thanksMillis);
  } catch {
    getSelection()?.selectAllChildren(part("command"));
  }
}

part("copy").addEventListener("click", copy);

// Light or dark: the system's theme, until the button says otherwise.

import { part } from "./dom.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const { dataset } = document.documentElement;
let changed = () => {};

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

export const isDark = () => dataset.theme === "dark";

/** A browser may be set to refuse storage; the choice then lasts until a reload. */
function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

/** @param {boolean} dark */
function apply(dark) {
  dataset.theme = dark ? "dark" : "light";
  changed();
}

function follow() {
  const chosen = storage()?.getItem("theme");
  apply(chosen ? chosen === "dark" : system.matches);
}

part("theme").addEventListener("click", () => {
  const dark = !isDark();
  // Going back to the system's theme is going back to following it.
  if (dark === system.matches) storage()?.removeItem("theme");
  else storage()?.setItem("theme", dark ? "dark" : "light");
  apply(dark);
});
system.addEventListener("change", follow);
follow();

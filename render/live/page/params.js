// The fields that change parameters without touching the file.

import { element, mostListed, part } from "./dom.js";

/** @import { Changes, FileState, Param } from "./api.js" */

/** @type {{param: Param, input: HTMLInputElement, note: HTMLElement}[]} */
let fields = [];
/** Null until the server has said what the command line set. @type {Changes | null} */
let changes = null;
/** The file that the changes are for, and those of them that the server's command line made. */
let file = "";
/** @type {Changes} */
let fromCommand = {};
/** @type {{file: string, before: Changes, changes: Changes} | null} */
let aside = null;
let changed = () => {};
let timer = 0;
/** How long typing must pause before a value is tried. */
const typingMillis = 500;

export const current = () => changes;

/** Puts the user's changes by while the server is away. The next one may have settings of its own. */
export function setAside() {
  if (changes) aside = { file, before: fromCommand, changes };
  changes = null;
}

/**
 * Takes in the settings of a new server, and lays over them what the user changed under the last.
 * @param {FileState} state
 * @returns {{again: boolean, dropped: string[]}} whether to ask again, and what belonged to another file
 */
export function resume(state) {
  if (changes) return { again: false, dropped: [] };
  const { before = {}, changes: kept = {}, file: then = state.file } = aside ?? {};
  [file, fromCommand, aside] = [state.file, state.set, null];
  const edited = Object.keys({ ...before, ...kept }).filter((name) => before[name] !== kept[name]);
  if (edited.length === 0 || then !== file) return { again: false, dropped: edited };
  const merged = [...Object.entries(state.set).filter(([name]) => !edited.includes(name)), ...Object.entries(kept).filter(([name]) => edited.includes(name))];
  changes = Object.fromEntries(merged);
  return { again: true, dropped: [] };
}

/** @param {() => void} listener */
export function onChange(listener) {
  changed = listener;
}

/** @param {FileState} state */
export function show({ params, set, net }) {
  changes = set;
  const values = new Map(Object.entries(set));
  const listed = params.slice(0, mostListed);
  // The fields are kept where they can be, and with them the focus.
  if (listed.length !== fields.length || listed.some(({ name }, i) => name !== fields[i]?.param.name)) {
    fields = listed.map(field);
    part("param-list").replaceChildren(...fields.map(({ param, input, note }) =>
      element("label", { title: param.name, className: param.written.length > 10 || param.name.length > 12 ? "wide" : "" }, element("span", {}, param.name, note), input)));
  }
  fields.forEach((shown, i) => {
    const param = listed[i] ?? shown.param;
    const text = values.get(param.name) ?? param.written;
    const beingTyped = document.activeElement === shown.input && shown.param.written === param.written && shown.input.dataset.typed;
    if (!beingTyped) shown.input.value = text;
    shown.param = param;
    shown.input.readOnly = param.fixed;
    shown.input.placeholder = param.written;
    shown.input.classList.toggle("changed", values.has(param.name));
    shown.note.textContent = remark(param, text);
  });
  part("restore").hidden = values.size === 0;
  part("no-params").hidden = params.length > 0 || !net;
}

/**
 * What an expression comes to, or what a changed number is in the file.
 * @param {Param} param
 * @param {string} text
 */
function remark({ written, value }, text) {
  const isExpression = Number.isNaN(Number(text)) && text !== value;
  if (isExpression && value !== "") return `= ${Number(Number(value).toPrecision(6)) || value}`;
  return text === written || written === "" ? "" : `was ${written}`;
}

/** @param {Param} param */
function field(param) {
  const input = element("input", { name: param.name, autocomplete: "off", spellcheck: false, maxLength: 100_000, ariaLabel: param.name });
  const note = element("small", {});
  const made = { param, input, note };
  const commit = () => {
    clearTimeout(timer);
    const text = input.value.trim();
    const next = new Map(Object.entries(changes ?? {}));
    const value = text === "" || text === made.param.written ? undefined : text;
    if (value === next.get(param.name)) return;
    if (value === undefined) next.delete(param.name);
    else next.set(param.name, value);
    changes = Object.fromEntries(next);
    changed();
  };
  input.addEventListener("input", () => {
    input.dataset.typed = "yes";
    clearTimeout(timer);
    timer = setTimeout(commit, typingMillis);
  });
  input.addEventListener("blur", () => {
    if (input.dataset.typed) commit();
    delete input.dataset.typed;
    input.value = input.value.trim() || made.param.written;
  });
  input.addEventListener("change", commit);
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape") input.value = made.param.written;
    else if (event.key === "ArrowUp" || event.key === "ArrowDown") input.value = nudged(input.value, event.key === "ArrowUp" ? 1 : -1);
    else return;
    event.preventDefault();
    input.dataset.typed = "yes";
    commit();
  });
  return made;
}

/**
 * Moves a plain number by one in its last digit.
 * @param {string} text
 * @param {number} by
 */
function nudged(text, by) {
  const match = /^-?\d+(?:\.(\d{1,15}))?$/.exec(text.trim());
  const decimals = match?.[1]?.length ?? 0;
  return match ? (Math.round(Number(text) * 10 ** decimals + by) / 10 ** decimals).toFixed(decimals) : text;
}

part("restore").addEventListener("click", () => {
  changes = {};
  fields[0]?.input.focus(); // this button is about to go
  changed();
});

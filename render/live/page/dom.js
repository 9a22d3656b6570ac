// Builds the page from nodes and text. Nothing here or elsewhere reads a model's text as markup.

/**
 * Finds an element of index.html.
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function find(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`no ${type.name} #${id}`);
  return found;
}

/** @param {string} id */
export const part = (id) => find(id, HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** The most entries of any list on the page; a browser crawls on the lists of the largest nets. */
export const mostListed = 500;

/**
 * A table whose first column names its rows.
 * @param {string[]} headings
 * @param {(Node | string)[][]} rows
 */
export function table(headings, rows) {
  const body = rows.slice(0, mostListed).map(([name = "", ...cells]) =>
    element("tr", {}, element("th", { scope: "row" }, name), ...cells.map((cell) => element("td", {}, cell))));
  if (rows.length > mostListed) {
    body.push(element("tr", {}, element("td", { colSpan: headings.length, className: "faint" }, `and ${rows.length - mostListed} more`)));
  }
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
}

/** @param {string} text */
export const faint = (text) => element("span", { className: "faint" }, text);

/** @param {import("./api.js").Figure} figure */
export const figure = ({ text, status }) => element("span", { className: `figure ${status}` }, text);

/**
 * Shows a message in an element, which is hidden while it has none.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
  part(id).textContent = text;
  part(id).hidden = text === "";
}

/**
 * Fills a list with each warning once. The engines word theirs for the command line.
 * @param {string} id
 * @param {string[]} warnings
 */
export function warn(id, warnings) {
  part(id).replaceChildren(...[...new Set(warnings)].slice(0, mostListed).map((text) => element("li", {}, explainFlags(text))));
}

/** @param {string} text */
export function explainFlags(text) {
  const flags = [...new Set(text.match(/(?<=[\s(])--[a-z][a-z-]*/g))];
  const hints = flags.map((flag) => (flag === "--rare" ? "for --rare, choose Rare events under Results" : `${flag} is for the command line only`));
  return hints.length === 0 ? text : `${text} (${hints.join("; ")})`;
}

/**
 * Hands the browser a file to keep.
 * @param {string} name
 * @param {string} text
 */
export function download(name, text) {
  const keptMillis = 60_000;
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), keptMillis);
}

/**
 * Shows how some work stands.
 * @param {string} id
 * @param {string} text
 * @param {boolean} working
 */
export function report(id, text, working = false) {
  part(id).textContent = text;
  part(id).classList.toggle("working", working);
}

/**
 * Whether a key press is free to be a shortcut.
 * @param {KeyboardEvent} event
 */
export function isShortcut({ target, ctrlKey, metaKey, altKey }) {
  const typing = target instanceof HTMLSelectElement || (target instanceof HTMLInputElement && target.type !== "checkbox");
  return !(typing || ctrlKey || metaKey || altKey);
}

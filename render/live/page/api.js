// Talks to the server. The types mirror the Go types whose names end in View.

/**
 * @typedef {Record<string, string>} Changes values of parameters that replace the file's
 * @typedef {{text: string, line: number, source: string}} Fault
 * @typedef {{name: string, written: string, value: string, fixed: boolean}} Param
 * @typedef {{save: string, name: string, description: string, places: string[], tokens: number[],
 *   transitions: string[], measures: string[], warnings: string[], command: string,
 *   solveCommand: string, numbers: Param[], foldable: boolean, curves: Record<string, string[]>}} Net
 * @typedef {{file: string, followed: boolean, broken: boolean, faults: Fault[], set: Changes,
 *   params: Param[], net: Net | null}} FileState
 * @typedef {Net & {set: Changes}} Subject a net with the changes that it was compiled with
 *
 * @typedef {{text: string, short: string, status: string}} Figure
 * @typedef {{value: number, mark: number | null}} Bar two fractions
 * @typedef {{name: string, value: Figure, reference: string, bar: Bar | null}} Measure
 * @typedef {{name: string, weight: string, demand: string, guaranteed: string, achieved: Figure,
 *   heldBack: boolean, shortBuffer: boolean, bar: Bar | null}} Share
 * @typedef {{done: boolean, method: string, state: string, command: string, measures: Measure[], shares: Share[],
 *   places: {mean: Figure, wait: Figure}[], transitions: {throughput: Figure, busy: Figure}[],
 *   alerts: string[], files: {label: string, name: string, content: string}[], notes: string[], warnings: string[]}} Result
 *
 * @typedef {{command: string, warnings: string[],
 *   slopes: {measure: string, param: string, value: Figure, elasticity: string}[]}} Slopes
 *
 * @typedef {{transition: number, kind: string, chance: string}} Move
 * @typedef {{step: number, time: string, moves: Move[], changes: {place: number, by: number}[]}} Step
 * @typedef {{time: string, steps: number, tokens: number[], lines: number[][], enabled: number[], moves: Move[],
 *   clocks: {transition: number, count: number, remaining: string}[], history: Step[],
 *   ended: string, command: string}} Position
 *
 * @typedef {{done: number, total: number, command: string, logCommand: string, recipe: string,
 *   plots: {logY: boolean, dark: boolean, svg: string}[], csv: string, axis: string, measures: string[], notes: string[],
 *   points: {at: string, method: string, values: Figure[], problem: string}[]}} Sweep
 */

/**
 * @typedef {object} Routes what each route is asked, and what it answers
 * @property {[null, FileState]} net
 * @property {[{tokens: boolean, folded: boolean}, string]} picture
 * @property {[{method: string, precision: number, rare: boolean, noNodes: boolean}, Result]} results
 * @property {[{seed: string, choices: number[]}, Position]} game
 * @property {[{id: string, curve: string, param: string, from: string, to: string, step: string, measures: string[]}, Sweep]} sweep
 * @property {[null, Slopes]} slopes
 * @property {[string, boolean]} stop
 */

/** Go writes an empty list as null. These are the keys under which null means that there is none. */
const nullable = new Set(["net", "bar", "mark"]);

/** The save that the page is at, or empty if it is known to be behind. */
let latest = "";

/**
 * Asks one route, one request at a time. A new request stops the one before, here and in the server.
 * @template {keyof Routes} R
 */
export class Channel {
  #route;
  #current = new AbortController();

  /** @param {R} route */
  constructor(route) {
    this.#route = route;
  }

  stop() {
    this.#current.abort();
  }

  /**
   * Neither callback is called once the request has been stopped.
   * @param {{save?: string, set: Changes | null}} subject
   * @param {Routes[R][0]} query
   * @param {(value: Routes[R][1]) => void} receive
   * @param {(problem: string, field?: string) => void} fail
   */
  async ask({ save, set }, query, receive, fail) {
    this.stop();
    const { signal } = (this.#current = new AbortController());
    for await (const text of lines(this.#route, JSON.stringify({ save, set, query }), signal)) {
      if (signal.aborted) return;
      /** @type {{value: Routes[R][1]} | {error: string, outdated?: boolean, field?: string}} */
      const line = JSON.parse(text, (key, value) => (value === null && !nullable.has(key) ? [] : value));
      if ("value" in line) receive(line.value);
      else if (line.outdated) latest = "";
      else fail(line.error, line.field);
    }
  }
}

/**
 * Gives the lines of an answer as they come, and any failure as a last line.
 * @param {string} route
 * @param {string} body
 * @param {AbortSignal} signal
 */
async function* lines(route, body, signal) {
  try {
    const response = await fetch(`api/${route}`, { method: "POST", headers: { "Content-Type": "application/json" }, body, signal });
    if (!response.ok || !response.body) {
      yield JSON.stringify({ error: await response.text() });
      return;
    }
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const whole = (rest + chunk.value).split("\n");
      rest = whole.pop() ?? "";
      yield* whole;
    }
  } catch {
    yield JSON.stringify({ error: "tpn serve does not answer; is it still running?" });
  }
}

/**
 * Follows the saves of the file. A browser gives a server only six connections, so a page that
 * has been out of sight for a while lets go of this one, and catches up when it is seen again.
 * @param {{saved: () => void, lost: () => void}} on
 */
export function followSaves({ saved, lost }) {
  const hiddenMillis = 10_000;
  /** @type {EventSource | null} */
  let events = null;
  let timer = 0;
  const listen = () => {
    let known = latest;
    events = new EventSource("api/saves");
    events.onmessage = ({ data }) => {
      if (data !== known) saved();
      [latest, known] = [data, ""];
    };
    events.onerror = () => {
      latest = known = "";
      lost();
    };
  };
  const adjust = () => {
    clearTimeout(timer);
    if (document.hidden) timer = setTimeout(() => events?.close(), hiddenMillis);
    else if (events?.readyState === EventSource.CLOSED) listen();
  };
  document.addEventListener("visibilitychange", adjust);
  listen();
  adjust();
}

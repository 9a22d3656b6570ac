// The plot and the points of a finished sweep.

import { download, element, faint, figure, find, part, table } from "./dom.js";
import * as theme from "./theme.js";

/** @import { Sweep } from "./api.js" */

const image = find("plot-image", HTMLImageElement);
export const logY = find("log-y", HTMLInputElement);

/** @type {Sweep | null} */
let shown = null;

/** @param {boolean} dark */
const picture = (dark) => shown?.plots.find((plot) => plot.logY === logY.checked && plot.dark === dark)?.svg;

function paint() {
  const svg = picture(theme.isDark());
  URL.revokeObjectURL(image.src);
  image.hidden = part("save-plot").hidden = !svg;
  if (svg) image.src = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
}

/** @param {boolean} stale whether what is on show is of an earlier request */
export function dim(stale) {
  for (const old of [image, part("points"), part("plot-files")]) old.classList.toggle("stale", stale);
}

/** @param {Sweep} sweep */
export function show(sweep) {
  const { axis, measures, points } = (shown = sweep);
  paint();
  image.alt = `${measures.join(", ")} against ${axis}`;
  part("no-plot").hidden = true;
  part("points").hidden = part("plot-files").hidden = false;
  part("points").replaceChildren(table([axis, ...measures, "method"], points.map(({ at, values, method, problem }) =>
    (problem ? [at, element("span", { className: "held" }, problem)] : [at, ...values.map(figure), faint(method)]))));
  dim(false);
}

theme.onChange(paint);
logY.addEventListener("change", paint);
part("save-plot").addEventListener("click", () => download("sweep.svg", picture(false) ?? ""));
part("save-points").addEventListener("click", () => download("sweep.csv", shown?.csv ?? ""));

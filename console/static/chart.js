// One entity's amount through the day, as steps: an amount stands until the next event changes it.

import { h } from "./dom.js";
import { counted, rupees, time } from "./format.js";

const WIDTH = 600,
  HEIGHT = 100;

export function chart({ opening_amount, points }, now) {
  if (!points.length)
    return h("p.quiet", "Its amount has not changed in the events that the console holds for this day.");
  const timed = now !== null && points.every((point) => point.at !== null);
  const places = timed ? points.map((point) => point.at) : points.map((_, index) => index + 1);
  const [start, end] = timed ? [places[0], Math.max(now, places.at(-1) + 1)] : [0, points.length + 1];
  const peak = [opening_amount, ...points.map((point) => point.amount)].reduce((a, b) =>
    Number(b) > Number(a) ? b : a,
  );
  const x = (place) => (((place - start) / (end - start)) * WIDTH).toFixed(1);
  const y = (amount) => (HEIGHT * (1 - Number(amount) / (Number(peak) || 1))).toFixed(1);
  const line = `M0 ${y(opening_amount)}${points.map((point, index) => `H${x(places[index])}V${y(point.amount)}`).join("")}H${WIDTH}`;
  return [
    h("p.quiet", `Highest ${rupees(peak)}${timed ? ` since ${time(start)} IST` : ""}`),
    h(
      "svg.chart",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": "The day's amount" },
      h("path.peak", { d: `M0 0H${WIDTH}` }),
      h("path.area", { d: `${line}V${HEIGHT}H0Z` }),
      h("path.line", { d: line }),
    ),
    h(
      "div.spread.quiet",
      timed ? [h("span", time(start)), h("span", `${time(end)} IST`)] : `${counted(points.length, "event")}, in order`,
    ),
  ];
}

// Clients and members, each as a bar across the slabs.

import { empty, h, show } from "./dom.js";
import { LEVELS, TREATMENTS, bound, change, codesOf, day, isZero, percent, rupees, size, trend } from "./format.js";
import { hrefOf, hrefWith, moreLink, view } from "./view.js";

/** Each slab has the same width, so that one row can be read against the next. */
export function slabBar({ bounds, share, slab, treatment, open_interest, unit }) {
  if (!bounds.length) return h("span.quiet", `No slabs for its ${size(open_interest, unit)}`);
  const edges = [0, ...bounds.map(Number)];
  edges.push(2 * edges.at(-1) - edges.at(-2));
  const parts = edges.slice(1).map((upper, number) => {
    const filled = Math.min(Math.max((Number(share) - edges[number]) / (upper - edges[number]), 0), 1);
    const width = filled && `max(${filled * 100}%, 2px)`;
    return h(
      "span",
      { "data-slab": number },
      h("i", { style: `width:${width}` }),
      number > 0 && h("em", bound(edges[number])),
    );
  });
  return h(
    `div.slabs.${treatment === "chargeable" ? "" : "uncharged"}`,
    { role: "img", "aria-label": `Slab ${slab}` },
    parts,
  );
}

export function amountOf({ treatment, amount, slab, bounds, next_bound }) {
  if (treatment !== "chargeable") return TREATMENTS[treatment];
  if (!slab && bounds.length && next_bound === null) return "No market OI";
  return isZero(amount) ? "Nil" : rupees(amount);
}

export function showStandings(list, page, nothing) {
  const amount = page.since ? `Amount, ± since ${day(page.since).replace(/ \d+$/, "")}` : "Amount";
  const figures = ["Share", amount, "Headroom"].map((heading) => h("span.figure", heading));
  show(
    list,
    page.items.length ? h("div.row.columns", h("span", "Code"), h("span", "Slabs"), figures) : empty(nothing),
    page.items.map((standing) => standingRow(standing, list === "found")),
    moreLink(list, page),
    !page.complete && empty("Still reading the smaller accounts."),
  );
}

export function showChoices() {
  const { commodity, order } = view();
  const nearest = order === "nearest";
  show(
    "choices",
    commodity && h("a", { href: hrefWith({ commodity: null }), "aria-current": true }, `Only ${commodity} ×`),
    h("a", { href: hrefWith({ order: null }), "aria-current": !nearest }, "Largest"),
    h("a", { href: hrefWith({ order: "nearest" }), "aria-current": nearest }, "Nearest next slab"),
  );
}

function standingRow(standing, withLevel) {
  const { commodity, slab, headroom, near, breach, bounds } = standing;
  const codes = codesOf(standing);
  const above = codes.slice(0, -1).join("/");
  const about = [commodity, withLevel && LEVELS[standing.level].toLowerCase(), above].filter(Boolean).join(" · ");
  const href = hrefOf(standing);
  return h(
    "a.row.standing",
    { href, "aria-current": href === location.hash },
    h(
      "div",
      h("span.code", codes.at(-1)),
      breach && [" ", h("span.chip.bad", "Over limit")],
      near && [" ", h("span.chip.warn", "Near")],
      h("small", about),
    ),
    slabBar(standing),
    h("div.figure", isZero(standing.share) ? "–" : percent(standing.share), h("small", standing.side)),
    h(
      "div.figure",
      h(isZero(standing.amount) ? "span.quiet" : "span.amount", amountOf(standing)),
      !isZero(standing.change) && h(`small.${trend(standing.change)}`, change(standing.change)),
    ),
    headroom === null
      ? h("div.figure.quiet", slab > 0 && slab === bounds.length && "Top slab")
      : h("div.figure", size(headroom, standing.unit), h("small", `to slab ${slab + 1}`)),
  );
}

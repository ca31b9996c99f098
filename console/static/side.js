// The crossings, the blocks against collateral, and past finals.

import { empty, h, show } from "./dom.js";
import { codesOf, counted, day, isZero, percent, rupees, size, time } from "./format.js";
import { meter } from "./markets.js";
import { NO_DETAIL, hrefOf, hrefWith, moreLink, rowsOf } from "./view.js";

export function showCrossings(events) {
  show("crossings", events.map(crossingRow), !events.length && empty("Nobody has crossed a slab."));
}

export function showBlocks(funds, board) {
  const shown = funds.slice(0, rowsOf("blocks"));
  const more = moreLink("blocks", { next_offset: funds.length > shown.length ? shown.length : null });
  show(
    "blocks",
    shown.map((each) => fundsRow(each, board)),
    more,
    !funds.length && empty("Nothing is blocked."),
  );
}

export function showFinals(page) {
  show(
    "finals",
    page.items.map(finalRow),
    moreLink("finals", page),
    !page.items.length && empty("No day has been closed."),
  );
}

function crossingRow(event) {
  const { slab, previous_slab, commodity, share, amount, at, eligible } = event;
  const arrow = slab > previous_slab ? "↑" : slab < previous_slab ? "↓" : "";
  return h(
    "a.row.crossing",
    { href: hrefOf(event), "data-slab": slab, title: `${codesOf(event).join("/")}, caused by ${event.cause}` },
    h("span.mark", `${arrow}${slab}`),
    h(
      "div",
      h(
        "div.spread",
        h("span", h("span.code", codesOf(event).at(-1)), " ", happening(event)),
        h("small.figure", at ? time(at) : day(event.date)),
      ),
      h("small", `${commodity} · ${percent(share)} · ${eligible ? rupees(amount) : "not eligible"}`),
    ),
  );
}

function happening({ reason, slab, previous_slab, eligible }) {
  if (reason === "warning") return `nears slab ${slab + 1}`;
  if (reason === "eligibility") return eligible ? "is now charged" : "is no longer charged";
  return `${slab > previous_slab ? "rose" : "fell"} to slab ${slab}`;
}

function fundsRow({ cm, date, block, collateral, shortfall, live_block, live_shortfall }, board) {
  const short = !isZero(shortfall);
  const moved = board.status !== "final" && live_block !== block;
  return h(
    `div.row.funds.${short ? "short" : ""}`,
    h("div.spread", h("span.code", cm), date ? h("b.figure", rupees(block)) : h("small", "No block yet")),
    collateral !== null && meter(short ? "short" : "", block, collateral, live_block),
    h(
      "div.spread",
      h("small", collateral === null ? "Collateral not known" : `Collateral ${size(collateral, "INR")}`),
      short && h("b.figure.up", `Short ${rupees(shortfall)}`),
    ),
    moved &&
      h(
        "small",
        `If it closed now: ${rupees(live_block)}`,
        !isZero(live_shortfall) && [" ", h("span.chip.bad", "Short")],
      ),
  );
}

function finalRow({ date, revision, amount, charges, warnings, accepted, stale }) {
  const remarks = [
    counted(charges, "charge"),
    stale && "stale: run it again",
    revision > 1 && `revision ${revision}`,
    warnings.length + accepted.length > 0 && counted(warnings.length + accepted.length, "warning"),
  ];
  return h(
    "a.row.final",
    { href: hrefWith({ ...NO_DETAIL, final: date }) },
    h("div.spread", h("span.code", day(date)), h("b.figure", rupees(amount))),
    h("div.spread", h("small", remarks.filter(Boolean).join(" · ")), h("small.link", "Reports")),
  );
}

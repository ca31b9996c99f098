// The crossings, the blocks against collateral, and past finals.

import { empty, h } from "./dom.js";
import { codesOf, counted, day, doubt, isZero, money, percent, shortDay, time } from "./format.js";
import { isMemberUnknown, meter } from "./markets.js";
import { NO_DETAIL, firstOf, hrefOf, hrefWith, moreLink } from "./view.js";

/** Those of the board's own day, and then each earlier day's under its date. */
export function crossings(events, board) {
  const today = events.filter((event) => event.date === board.date);
  const earlier = [...new Set(events.map((event) => event.date))].filter((date) => date !== board.date);
  return [
    today.length
      ? today.map(crossingRow)
      : empty(`Nobody has crossed a slab${board.date ? ` on ${day(board.date)}` : ""}.`),
    earlier.map((date) => [
      h("div.row.subheading", `Business day ${day(date)}`),
      events.filter((event) => event.date === date).map(crossingRow),
    ]),
  ];
}

export function blocks(funds, board) {
  const page = firstOf("blocks", funds);
  const nothing = isMemberUnknown(board) ? "This member is unknown." : "Nothing is blocked.";
  return [page.items.map((each) => fundsRow(each, board)), moreLink("blocks", page), !funds.length && empty(nothing)];
}

export function finals(page) {
  const days = [...page.items, ...page.unreadable].sort((a, b) => b.date.localeCompare(a.date));
  return [
    days.map((each) => (each.error ? unreadableRow(each) : finalRow(each))),
    moreLink("finals", page),
    !days.length && empty("No day has been closed."),
  ];
}

function crossingRow(event) {
  const { slab, previous_slab, commodity, share, amount, at, eligible } = event;
  const arrow = slab > previous_slab ? "↑" : slab < previous_slab ? "↓" : "";
  const title = `${codesOf(event).join("/")}, caused by ${event.cause}`;
  return h(
    "a.row.crossing",
    { href: hrefOf(event), "data-slab": slab, "data-key": event.id, title },
    h("span.mark", `${arrow}${slab}`),
    h(
      "div",
      h(
        "div.spread",
        h("span", h("span.code", codesOf(event).at(-1)), " ", happening(event)),
        h("small.figure", at ? time(at) : shortDay(event.date)),
      ),
      h(
        "small",
        `${commodity} · ${percent(share)} · `,
        eligible ? money(amount) : "not eligible",
        " ",
        doubt(event.provisional),
      ),
    ),
  );
}

function happening({ reason, slab, previous_slab, eligible }) {
  if (reason === "warning") return `nears slab ${slab + 1}`;
  if (reason === "eligibility") return eligible ? "is now charged" : "is no longer charged";
  return `${slab > previous_slab ? "rose" : "fell"} to slab ${slab}`;
}

function fundsRow(funds, board) {
  const { cm, date, applies_to, block, collateral, shortfall, live_block, live_shortfall, provisional } = funds;
  const short = !isZero(shortfall);
  const moved = live_block !== block || (live_shortfall ?? shortfall) !== shortfall || provisional.length > 0;
  return h(
    `div.row.funds.${short ? "short" : ""}`,
    { "data-key": cm },
    h("div.spread", h("span.code", cm), date ? h("b.figure", money(block)) : h("small", "No block yet")),
    date && h("small", `From the close of ${shortDay(date)}, for ${shortDay(applies_to)}`),
    collateral !== null && meter(short ? "short" : "", block, collateral, live_block),
    h(
      "div.spread",
      h("small", collateral === null ? "Collateral not known" : ["Collateral ", money(collateral)]),
      short && h("b.figure.up", "Short ", money(shortfall)),
    ),
    board.status !== "final" &&
      moved &&
      h(
        "small",
        ["If it closed now: ", money(live_block), " "],
        !isZero(live_shortfall) && [h("span.chip.bad", "Short ", money(live_shortfall)), " "],
        doubt(provisional),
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
    { href: hrefWith({ ...NO_DETAIL, final: date }), "data-key": date },
    h("div.spread", h("span.code", day(date)), h("b.figure", money(amount))),
    h("div.spread", h("small", remarks.filter(Boolean).join(" · ")), h("small.link", "Open")),
  );
}

function unreadableRow({ date, error }) {
  return h(
    "div.row.final",
    h("div.spread", h("span.code", day(date)), h("span.chip.bad", "Cannot be read")),
    h("small.problem", error),
  );
}

// One final in the drawer: its charges with their workings, its blocks and its reports.

import { finalsEdition } from "./board.js";
import { fact, h, note, section, table } from "./dom.js";
import { LEVELS, bound, codesOf, counted, day, keyOf, money, percent, rupees, size } from "./format.js";
import { cached, get, getList } from "./link.js";
import { firstOf, hrefOf, isOpen, moreLink, rowsOf } from "./view.js";

// A final can be large, and changes only with a close.
const cachedFinal = cached();

export async function finalDetail(date, board) {
  const path = `finals/${encodeURIComponent(date)}`;
  const [final, reports] = await cachedFinal([date, finalsEdition(board), rowsOf("reports")], async () => {
    const found = await get(path);
    found.charges.sort((a, b) => b.amount - a.amount);
    return [found, await getList(`${path}/reports`, { revision: found.revision }, rowsOf("reports"))];
  });
  const chosen = final.charges.find(isOpen);
  const blocks = final.blocks.map(({ cm, amount }) => [cm, rupees(amount)]);
  return {
    summary: summary(final, reports.stale),
    extras: chosen && workings(chosen),
    steps: [
      charges(final),
      section("Reports", downloads(path, final, reports, board)),
      blocks.length > 0 && section("Blocks", table(["Clearing member", ">Block"], blocks)),
    ],
  };
}

function summary(final, stale) {
  return [
    h("h2", `Final of ${day(final.date)}`),
    h("p.quiet", `Revision ${final.revision} · applies to ${day(final.applies_to)} · ${final.rulebook}`),
    stale && note("Stale: it and its reports rest on figures that were corrected since. Run this day again."),
    final.accepted.length > 0 && note(`Closed in spite of: ${final.accepted.join(", ")}.`),
    final.not_covered.length > 0 && note(`Not covered by these rules: ${final.not_covered.join(", ")}.`),
    final.warnings.map((warning) => note(warning)),
  ];
}

function charges(final) {
  const page = firstOf("charges", final.charges);
  const row = (charge) =>
    h(
      "a.spread.listed.charge",
      { href: hrefOf(charge, final.date), "aria-current": isOpen(charge), "data-key": keyOf(charge) },
      h(
        "span",
        h("span.link.code", codesOf(charge).join("/")),
        h("small", ` ${charge.commodity} · slab ${charge.slab}`),
      ),
      h("span.figure", rupees(charge.amount)),
    );
  return section(counted(final.charges.length, "charge"), page.items.map(row), moreLink("charges", page));
}

function workings(charge) {
  const { unit, side, open_interest, base, base_is, share, slabs } = charge.workings;
  const span = ({ above_share: above, up_to_share: upTo }) =>
    upTo === null ? `above ${bound(above)}` : `${bound(above)} to ${bound(upTo)}`;
  const rows = slabs.map((part) => [part.slab, span(part), money(part.value), bound(part.rate), money(part.amount)]);
  return section(
    `${LEVELS[charge.level]} ${codesOf(charge).join("/")} in ${charge.commodity}`,
    h(
      "div.facts",
      fact("Amount", rupees(charge.amount)),
      fact(`OI, ${side}`, size(open_interest, unit)),
      fact(base_is === "market_oi" ? "Market OI" : "Position limit", size(base, unit)),
      fact("Share", percent(share)),
    ),
    table(["Slab", "Share", ">Value", ">Rate", ">Amount"], rows),
  );
}

/** Each link names the revision on show, so that it can never give another's figures. */
function downloads(path, final, reports, board) {
  const download = (address, name, remark) => {
    const link = { href: `api/${address}?revision=${final.revision}`, download: name };
    return h("a.spread.listed.report", link, h("span.link", name), h("small.figure", remark));
  };
  const name = [board.cm || board.tm ? "final_only" : "final", board.cm, board.tm].filter(Boolean).join("_");
  return [
    download(path, `${name}.json`, counted(final.charges.length, "charge")),
    reports.items.map(({ name, size: bytes }) =>
      download(`${path}/reports/${encodeURIComponent(name)}`, name, `${Math.ceil(bytes / 1000)} kB`),
    ),
    moreLink("reports", reports),
  ];
}

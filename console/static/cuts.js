// The lots that a client must close for a lower slab, and its letter.

import { h, note, section, table } from "./dom.js";
import { number } from "./format.js";
import { cached, every, get, queryOf } from "./link.js";
import { hrefWith, view } from "./view.js";

const RENEWAL_SECONDS = 3;
const cachedCuts = cached();

export function letterLink({ cm, tm, client }) {
  const link = { href: `api/letter?${queryOf({ cm, tm, client })}`, target: "_blank", "data-key": "letter" };
  return h("a.link", link, "Its letter, to print or send");
}

export async function lotsToCut(entity, slab) {
  const aim = Math.min(Math.max(parseInt(view().to_slab) || 0, 0), slab - 1);
  const asked = { ...entity, to_slab: aim };
  const { commodities, notes } = await cachedCuts([asked, every(RENEWAL_SECONDS)], () => get("reduce", asked));
  const choice = (_, each) =>
    h("a", { href: hrefWith({ to_slab: each }), "aria-current": each === aim }, `To slab ${each}`);
  const cuts = commodities.flatMap((each) => each.contracts);
  const headings = ["Close", ">Held", ">Lots", ">If OI falls"];
  return section(
    "Lots to cut",
    slab > 1 && h("nav.choices", Array.from({ length: slab }, choice)),
    table(headings, cuts.map(cells)),
    h(
      "p.quiet",
      `Any one line with a number is enough for slab ${aim}. The last column takes each closed lot out of market OI too.`,
    ),
    cuts.every((cut) => cut.lots === null) && note("No one contract is enough, so it would take several together."),
    notes.map((each) => note(each)),
  );
}

function cells({ side, symbol, expiry, option, held, lots, lots_if_oi_falls }) {
  const enough = (count) => (count === null ? "Not enough" : number(count));
  return [
    [side, symbol, expiry, option].filter(Boolean).join(" "),
    number(held),
    h("b", enough(lots)),
    enough(lots_if_oi_falls),
  ];
}

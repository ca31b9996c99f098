// The lots that a client must close for a lower slab, and its letter.

import { h, note, section, step } from "./dom.js";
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
  const { steps, notes } = await cachedCuts([asked, every(RENEWAL_SECONDS)], () => get("reduce", asked));
  const choice = (_, each) =>
    h("a", { href: hrefWith({ to_slab: each }), "aria-current": each === aim }, `To slab ${each}`);
  return section(
    "Lots to cut",
    slab > 1 && h("nav.choices", Array.from({ length: slab }, choice)),
    steps.map(step),
    notes.map((each) => note(each)),
  );
}

// What the user has chosen to look at. It lives in the address, so that Back works and a view can be shared.

import { h } from "./dom.js";
import { queryOf } from "./link.js";

const nothingFor = (...names) => Object.fromEntries(names.map((name) => [name, null]));

export const SUBJECT = nothingFor("in", "cm", "tm", "client", "final", "alert", "group", "limits_in");
export const WHAT_IF = nothingFor("orders", "side", "lots", "contract", "strike", "price_move", "oi_change", "price");
export const NO_DETAIL = { ...SUBJECT, ...WHAT_IF, ...nothingFor("charges", "reports", "listed", "to_slab", "past") };
const ROWS = {
  clients: 8,
  newly: 5,
  members: 5,
  found: 20,
  blocks: 5,
  finals: 4,
  charges: 15,
  past: 10,
  groups: 10,
  files: 12,
  requests: 5,
  calls: 15,
  forecast_members: 8,
};
const USUAL_ROWS = 50;
const MOST_ROWS = 10_000;

export const view = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
export const hrefWith = (changes) => `#${queryOf({ ...view(), ...changes })}`;
export const hrefOf = ({ commodity, cm, tm, client }, final) =>
  hrefWith({ ...NO_DETAIL, in: commodity, cm, tm, client, final });
export const rowsOf = (list) => Math.min(Math.max(parseInt(view()[list]) || ROWS[list] || USUAL_ROWS, 1), MOST_ROWS);

/** The filters of the board, as the API names them. */
export function filters() {
  const { commodity, of_cm: cm, of_tm: tm } = view();
  return { commodity, cm, tm };
}

/** Whether the drawer is about this client or member in this commodity. */
export function isOpen(row) {
  const chosen = view();
  return chosen.in === row.commodity && ["cm", "tm", "client"].every((level) => (chosen[level] ?? null) === row[level]);
}

/** Change the view with no new step for Back, as typing should. */
export function amend(changes) {
  history.replaceState(null, "", hrefWith(changes));
  dispatchEvent(new Event("hashchange"));
}

export function moreLink(list, page) {
  const link = { href: hrefWith({ [list]: rowsOf(list) * 3 }), "data-key": `more ${list}` };
  if (page.next_offset === null) return false;
  if (rowsOf(list) === MOST_ROWS)
    return h("p.row.more.quiet", "No more can be shown here. Choose a filter to see the rest.");
  return h("a.row.more.link", link, "Show more");
}

/** The first of some items that are all at hand, as a page of the API would give them. */
export function firstOf(list, items) {
  return { items: items.slice(0, rowsOf(list)), next_offset: items.length > rowsOf(list) ? rowsOf(list) : null };
}

// What the user has chosen to look at. It lives in the address, so that Back works and a view can be shared.

import { h } from "./dom.js";
import { queryOf } from "./link.js";

export const NO_DETAIL = { in: null, cm: null, tm: null, client: null, final: null };
const ROWS = { clients: 8, members: 5, found: 20, blocks: 5, finals: 4, reports: 50 };
const MOST_ROWS = 5000;

export const view = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
export const hrefWith = (changes) => `#${queryOf({ ...view(), ...changes })}`;
export const hrefOf = ({ commodity, cm, tm, client }) => hrefWith({ ...NO_DETAIL, in: commodity, cm, tm, client });
export const rowsOf = (list) => Math.min(Math.max(parseInt(view()[list]) || ROWS[list], 1), MOST_ROWS);

export function moreLink(list, page) {
  return (
    page.next_offset !== null && h("a.row.more.link", { href: hrefWith({ [list]: rowsOf(list) * 3 }) }, "Show more")
  );
}

// Clients and members, each as a bar across the slabs.

import { empty, h, show } from "./dom.js";
import {
  LEVELS,
  TREATMENTS,
  bound,
  change,
  codesOf,
  counted,
  doubt,
  isZero,
  keyOf,
  money,
  percent,
  shortDay,
  size,
  trend,
} from "./format.js";
import { NO_DETAIL, firstOf, hrefOf, hrefWith, isOpen, moreLink, view } from "./view.js";

/** Each slab has the same width, so that one row can be read against the next. */
export function slabBar({ bounds, share, slab, treatment, open_interest, unit, unknown }) {
  if (unknown) return h("span.quiet", "No price or market OI yet");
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

export function amountOf({ treatment, amount, slab, bounds, next_bound, unknown }) {
  if (unknown) return "Unknown";
  if (treatment !== "chargeable") return TREATMENTS[treatment];
  if (!slab && bounds.length && next_bound === null) return "No market OI";
  return isZero(amount) ? "Nil" : money(amount);
}

/** With `nothing` to say of an empty list. */
export function standings(list, page, nothing) {
  const amount = page.since ? `Amount, ± since ${shortDay(page.since)}` : "Amount";
  const figures = ["Share", amount, "Headroom"].map((heading) => h("span.figure", heading));
  const headings = h("div.row.columns", h("span", "Code"), h("span", "Slabs"), figures);
  return [
    page.items.length ? headings : nothing && empty(nothing),
    page.items.map((standing) => standingRow(standing, list === "found")),
    moreLink(list, page),
    !page.complete && empty("Still reading the smaller accounts."),
  ];
}

/** Those that the list of the largest leaves out. */
export function newlyCharged(page, largest) {
  const shown = new Set(largest.items.map(keyOf));
  const others = firstOf(
    "newly",
    page.items.filter((standing) => !shown.has(keyOf(standing))),
  );
  const title = page.since ? `Also newly charged since the close of ${shortDay(page.since)}` : "Also charged";
  return [
    others.items.length > 0 && h("div.row.subheading", `${title}, latest first`),
    others.items.map((standing) => standingRow(standing, false)),
    moreLink("newly", others),
  ];
}

export function searchResults(page) {
  const other = (code, changes, offer, about) =>
    h(
      "a.row.member",
      { href: hrefWith({ ...NO_DETAIL, ...changes }), "data-key": JSON.stringify(changes) },
      h("div.spread", h("span.code", code), h("span.link", offer)),
      h("small", about),
    );
  const member = ({ cm, tm }) =>
    other(tm, { q: null, tab: null, of_cm: cm, of_tm: tm }, "Show its clients", `trading member · ${cm}`);
  const group = (code) => other(code, { group: code }, "Show its accounts", "group");
  const closedOut = ({ cm, tm, client }) =>
    other(client, { cm, tm, client }, "Show its history", `client · ${cm}/${tm} · holds nothing now`);
  const others = [...page.trading_members.map(member), ...page.groups.map(group), ...page.closed_out.map(closedOut)];
  return [others, standings("found", page, !others.length && "No client, member or group has such a code.")];
}

export function showChoices() {
  const { commodity, order, of_cm, of_tm } = view();
  const member = [of_cm, of_tm].filter(Boolean).join("/");
  const choice = (changes, chosen, text) => h("a", { href: hrefWith(changes), "aria-current": chosen }, text);
  const inForce = () => [
    commodity && choice({ commodity: null }, true, `Only ${commodity} ×`),
    member && choice({ of_cm: null, of_tm: null }, true, `Only ${member} ×`),
  ];
  show("limit-filters", inForce());
  show(
    "choices",
    inForce(),
    choice({ order: null }, order !== "nearest", "Largest"),
    choice({ order: "nearest" }, order === "nearest", "Nearest next slab"),
  );
}

function standingRow(standing, withLevel) {
  const { commodity, near } = standing;
  const codes = codesOf(standing);
  const above = codes.slice(0, -1).join("/");
  const about = [commodity, withLevel && LEVELS[standing.level].toLowerCase(), above].filter(Boolean).join(" · ");
  const isNew = !isZero(standing.amount) && standing.change === standing.amount;
  return h(
    "a.row.standing",
    { href: hrefOf(standing), "aria-current": isOpen(standing), "data-key": keyOf(standing) },
    h(
      "div",
      h("span.code", codes.at(-1)),
      [" ", overLimit(standing)],
      near && [" ", h("span.chip.warn", "Near")],
      isNew && [" ", h("span.chip.new", "New")],
      !standing.unknown && standing.provisional.length > 0 && [" ", doubt(standing.provisional)],
      h("small", about),
    ),
    slabBar(standing),
    h("div.figure", isZero(standing.share) ? "–" : percent(standing.share), h("small", standing.side)),
    h(
      "div.figure",
      h(isZero(standing.amount) ? "span.quiet" : "span.amount", amountOf(standing)),
      !standing.unknown && !isZero(standing.change) && h(`small.${trend(standing.change)}`, change(standing.change)),
    ),
    roomCell(standing),
  );
}

const whoseLimit = ({ level, limit }) => (limit.level === level ? null : limit.group ? "group" : "member");

export function overLimit(standing) {
  if (!standing.breach && !standing.limit?.breach) return null;
  const whose = standing.breach ? null : whoseLimit(standing);
  return h("span.chip.bad", { group: "Group over limit", member: "Member over limit" }[whose] ?? "Over limit");
}

/** How much more it can hold, and what it then comes to: the nearer of a position limit and the next slab. */
export function roomOf(standing) {
  const { limit, limit_lots, headroom, unit, slab } = standing;
  if (!limit) return headroom === null ? null : { room: size(headroom, unit), until: `to slab ${slab + 1}` };
  const which = `${whoseLimit(standing) ?? "its"} limit`;
  if (limit.breach) return { room: "None", until: `over ${which}` };
  return { room: counted(limit_lots, "lot"), until: `to ${which}` };
}

function roomCell(standing) {
  const { room, until } = roomOf(standing) ?? {};
  const isTight = standing.limit && standing.limit.state !== "within";
  if (room) return h(`div.figure.${isTight ? "up" : ""}`, room, h("small", until));
  return h("div.figure.quiet", standing.slab > 0 && standing.slab === standing.bounds.length && "Top slab");
}

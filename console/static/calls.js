// The clients to call: who is short of this margin, or not known to be covered, and by when it must be collected.

import { finalsEdition } from "./board.js";
import { empty, h } from "./dom.js";
import { codesOf, counted, money, shortDay } from "./format.js";
import { cached, every, get } from "./link.js";
import { isMemberUnknown } from "./markets.js";
import { NO_DETAIL, firstOf, hrefWith, moreLink } from "./view.js";

const RENEWAL_SECONDS = 3;
const STATES = { overdue: ["bad", "Overdue"], due: ["warn", "Due"], unknown: ["", "Collateral not known"] };

const cachedCalls = cached();
const urgency = ({ state }) => Object.keys(STATES).indexOf(state);

export async function clientsToCall(board) {
  if (isMemberUnknown(board)) return empty("This member is unknown.");
  const { rows, days } = await cachedCalls([finalsEdition(board), every(RENEWAL_SECONDS)], () => get("calls"));
  // Each close's margin takes the place of the one before, so an older one matters only while it is known to be short.
  const open = rows.filter(({ state, date }) => state !== "covered" && (state !== "unknown" || date === days.at(-1)));
  open.sort((a, b) => urgency(a) - urgency(b) || (b.shortfall ?? b.amount) - (a.shortfall ?? a.amount));
  const page = firstOf("calls", open);
  const nobody = days.length
    ? `Nobody is short, over the last ${counted(days.length, "close")}.`
    : "No day has been closed.";
  return [page.items.map(callRow), moreLink("calls", page), !open.length && empty(nobody)];
}

function callRow(call) {
  const { date, cm, tm, client, amount, shortfall, collect_by, state, penalty } = call;
  const [kind, words] = STATES[state];
  return h(
    "a.row.call",
    { href: hrefWith({ ...NO_DETAIL, cm, tm, client }), "data-key": JSON.stringify([date, ...codesOf(call)]) },
    h(
      "div.spread",
      h("span", h("span.code", client), " ", h(`span.chip.${kind}`, words)),
      shortfall ? h("b.figure.up", "Short ", money(shortfall)) : h("b.figure", money(amount)),
    ),
    h(
      "small",
      `${cm}/${tm} · margin `,
      money(amount),
      ` at the close of ${shortDay(date)} · collect by ${shortDay(collect_by)}`,
      penalty && [" · estimated penalty ", money(penalty)],
    ),
  );
}

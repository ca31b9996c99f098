// The totals, and each commodity's OI against its threshold.

import { empty, h, show } from "./dom.js";
import { change, counted, day, doubt, isZero, money, rupees, size, someOf, sum, trend } from "./format.js";
import { hrefWith, view } from "./view.js";

const BECAUSE = {
  threshold: ["good", "Eligible", "Above its threshold"],
  exchange_share: ["good", "Eligible", "By its share of the exchange"],
  position_limit: ["good", "Eligible", "Slabs of the position limit"],
  below: ["", "Not eligible", "Not above its threshold"],
  not_covered: ["warn", "Not covered", "No rule in this version"],
  unknown: ["warn", "Unknown", "No price or market OI yet"],
};

/** A bar for `figure` with a tick at `mark`, over a hatched one for the figure that is `coming`. */
export function meter(kind, figure, mark, coming = 0) {
  const whole = Math.max(Number(figure), Number(coming), Number(mark) * 1.25) || 1;
  const along = (value) => `${(Math.max(Number(value), 0) / whole) * 100}%`;
  return h(
    `div.meter.${kind}`,
    h("u", { style: `width:${along(coming)}` }),
    h("i", { style: `width:${along(figure)}` }),
    h("b", { style: `left:${along(mark)}` }),
  );
}

export function showTotals(board, funds) {
  const { amount, commodities } = board;
  const eligible = commodities.filter((each) => each.eligibility.eligible);
  const uncovered = commodities.filter((each) => each.eligibility.because === "not_covered").length;
  const unknown = commodities.filter((each) => each.unknown).map((each) => each.commodity);
  const charges = commodities.reduce((count, each) => count + each.charged, 0);
  show(
    "totals",
    tile(
      "",
      `Concentration margin, ${board.status === "final" ? "final" : "if it closed now"}`,
      isMemberUnknown(board) || (unknown.length && isZero(amount)) ? "Unknown" : twice(amount),
      [doubt(board.provisional), " ", since(board)],
      board.devolvement && [
        "Once today's options devolve: ",
        money(board.devolvement.amount),
        " ",
        doubt(board.devolvement.provisional),
      ],
      unknown.length > 0 && h("span.up", `Leaves out ${someOf(unknown)}, whose figures are unknown`),
    ),
    tile("", "Eligible commodities", `${eligible.length} of ${commodities.length}`, [
      counted(charges, "charge"),
      uncovered > 0 && ` · ${uncovered} not covered`,
    ]),
    finalTile(board),
    !board.tm && shortfallTile(funds, board),
  );
}

/** Tables that are lost, or a folder that has none yet. Whatever the page had is no longer known to be true. */
export function showNoFigures() {
  const titles = ["Concentration margin", "Eligible commodities", "Last final", "Shortfall"];
  show(
    "totals",
    titles.map((title) => tile("", title, "Unknown")),
  );
  const lists = [
    "commodities",
    "clients",
    "members",
    "crossings",
    "blocks",
    "finals",
    "uses",
    "groups",
    "days-ahead",
    "found",
  ];
  for (const id of lists) show(id, empty("Unknown, without figures."));
  show("newly");
}

const hasAlert = (board, wanted) => board.alerts.some(({ code }) => code === wanted);
const isFinalDamaged = (board) => hasAlert(board, "damaged-final");
export const isMemberUnknown = (board) => hasAlert(board, "unknown-member");

export function showCommodities(board) {
  show(
    "commodities",
    board.commodities.map((each) => commodityRow(each, board)),
    !board.commodities.length && empty("No market data yet."),
  );
}

function tile(kind, title, figure, ...remarks) {
  const lines = remarks.filter(Boolean).map((remark) => h("small", remark));
  return h(`div.panel.total.${kind}`, h("small", title), h("strong", figure), lines);
}

const twice = (amount) => [size(amount), " ", h("small", rupees(amount))];

function since({ change: amount, since: date }) {
  if (!date) return "No earlier close to compare with";
  return [
    isZero(amount) ? "No change" : h(`span.${trend(amount)}`, change(amount)),
    ` since the close of ${day(date)}`,
  ];
}

function finalTile(board) {
  const close = board.last_close;
  if (isFinalDamaged(board)) return tile("", "Last final", "Unknown", "It cannot be read");
  if (!close) return tile("", "Last final", "None", "No day has been closed");
  return tile("", `Final of ${day(close.date)}`, twice(close.amount), `Blocked on ${day(close.applies_to)}`);
}

function shortfallTile(funds, board) {
  if (isMemberUnknown(board)) return tile("", "Shortfall", "Unknown", "This member is in no book");
  if (isFinalDamaged(board)) return tile("", "Shortfall", "Unknown", "The last final cannot be read");
  const names = (members) => someOf(members.map((each) => each.cm));
  const short = funds.filter((each) => !isZero(each.shortfall));
  const atRisk = board.status === "final" ? [] : funds.filter((each) => !isZero(each.live_shortfall));
  const unknown = funds.filter((each) => each.collateral === null && !isZero(each.block + each.live_block));
  const undecided = board.provisional.length > 0 && board.status !== "final";
  const none = atRisk.length ? "None yet" : unknown.length || undecided ? "None known" : "None";
  const blocked = funds.some((each) => !isZero(each.block));
  return tile(
    short.length ? "short" : "",
    "Shortfall",
    short.length ? twice(sum(short.map((each) => each.shortfall))) : none,
    short.length > 0 && `Short now: ${names(short)}`,
    atRisk.length > 0 &&
      h("span.up", `If it closed now: ${names(atRisk)}, by `, money(sum(atRisk.map((each) => each.live_shortfall)))),
    unknown.length > 0 && `Collateral not known: ${names(unknown)}`,
    undecided && "The close's figures are in doubt",
    !short.length && none === "None" && (blocked ? "Every block is covered" : "Nothing is blocked"),
  );
}

function commodityRow(state, board) {
  const { commodity, symbols, unknown } = state;
  const { because, tests, eligible } = state.eligibility;
  const [kind, verdict, reason] = BECAUSE[unknown ? "unknown" : because];
  const decisive =
    because === "exchange_share" ? tests.at(-1) : (!eligible && tests.find((each) => !each.passed)) || tests[0];
  const chosen = [commodity, ...symbols].includes(view().commodity?.replace(/\s/g, "").toUpperCase());
  const stale = state.price_date && state.price_date < board.date;
  const charged = eligible && !unknown;
  const href = hrefWith({ commodity: chosen ? null : commodity });
  return h(
    "a.row.commodity",
    { href, "aria-current": chosen, title: unknown ? reason : state.why, "data-key": commodity },
    h(
      "div.spread",
      h("span.code", commodity),
      charged ? h("b.figure", money(state.amount)) : h(`span.chip.${kind}`, verdict),
    ),
    !unknown && decisive && meter(eligible ? "passed" : "", decisive.figure, decisive.must_exceed),
    !unknown && h("small", decisive ? against(decisive) : `OI ${size(state.open_interest, state.unit)}`),
    (unknown || because !== "below") && h("small", charged && [h("span.chip.good", verdict), " "], reason),
    !unknown && state.provisional.length > 0 && h("span", doubt(state.provisional)),
    stale && h("span", h("span.chip.warn", `Prices of ${day(state.price_date)}`)),
  );
}

function against({ figure, must_exceed, unit }) {
  return `${size(figure, unit).replace(` ${unit}`, "")} against ${size(must_exceed, unit)}`;
}

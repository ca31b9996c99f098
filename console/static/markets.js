// The totals, and each commodity's OI against its threshold.

import { empty, h, show } from "./dom.js";
import { change, counted, day, isZero, rupees, size, sum, trend } from "./format.js";
import { hrefWith, view } from "./view.js";

const BECAUSE = {
  threshold: ["good", "Eligible", "Above its threshold"],
  exchange_share: ["good", "Eligible", "By its share of the exchange"],
  position_limit: ["good", "Eligible", "Slabs of the position limit"],
  below: ["", "Not eligible", "Not above its threshold"],
  not_covered: ["warn", "Not covered", "No rule in this version"],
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
  const { amount, commodities, last_close: close } = board;
  if (amount === null) return;
  const eligible = commodities.filter((each) => each.eligibility.eligible);
  const uncovered = commodities.filter((each) => each.eligibility.because === "not_covered").length;
  const charges = commodities.reduce((count, each) => count + each.charged, 0);
  show(
    "totals",
    tile(
      "",
      board.status === "final" ? "Concentration margin, final" : "Concentration margin, if it closed now",
      rupees(amount),
      since(board),
    ),
    tile("", "Eligible commodities", `${eligible.length} of ${commodities.length}`, [
      counted(charges, "charge"),
      uncovered > 0 && ` · ${uncovered} not covered`,
    ]),
    close
      ? tile("", `Final of ${day(close.date)}`, rupees(close.amount), `Blocked on ${day(close.applies_to)}`)
      : tile("", "Last final", "None", "No day has been closed"),
    !board.tm && shortfallTile(funds),
  );
}

export function showCommodities(board) {
  show(
    "commodities",
    board.commodities.map((each) => commodityRow(each, board)),
    !board.commodities.length && empty("No market data yet."),
  );
}

function tile(kind, title, figure, remark) {
  return h(`div.panel.total.${kind}`, h("small", title), h("strong", figure), h("small", remark));
}

function since({ change: amount, since: date }) {
  if (!date) return "No earlier close to compare with";
  return [
    isZero(amount) ? "No change" : h(`span.${trend(amount)}`, change(amount)),
    ` since the close of ${day(date)}`,
  ];
}

function shortfallTile(funds) {
  const short = funds.filter((each) => !isZero(each.shortfall));
  if (short.length)
    return tile(
      "short",
      "Shortfall",
      rupees(sum(short.map((each) => each.shortfall))),
      counted(short.length, "clearing member"),
    );
  const atRisk = funds.filter((each) => !isZero(each.live_shortfall)).length;
  const unknown = funds.filter((each) => each.collateral === null).length;
  if (atRisk)
    return tile("", "Shortfall", "None yet", h("span.up", `${counted(atRisk, "member")} short if it closed now`));
  if (unknown) return tile("", "Shortfall", "None known", `No collateral given for ${counted(unknown, "member")}`);
  return tile("", "Shortfall", "None", funds.length ? "Every block is covered" : "Nothing is blocked");
}

function commodityRow(state, board) {
  const {
    commodity,
    eligibility: { because, tests, eligible },
  } = state;
  const [kind, verdict, reason] = BECAUSE[because];
  const decisive =
    because === "exchange_share" ? tests.at(-1) : (!eligible && tests.find((each) => !each.passed)) || tests[0];
  const chosen = view().commodity === commodity;
  const stale = state.price_date && state.price_date < board.date;
  return h(
    "a.row.commodity",
    { href: hrefWith({ commodity: chosen ? null : commodity }), "aria-current": chosen, title: state.why },
    h(
      "div.spread",
      h("span.code", commodity),
      eligible ? h("b.figure", rupees(state.amount)) : h(`span.chip.${kind}`, verdict),
    ),
    decisive && meter(eligible ? "passed" : "", decisive.figure, decisive.must_exceed),
    h("small", decisive ? against(decisive) : `OI ${size(state.open_interest, state.unit)}`),
    because !== "below" && h("small", eligible && [h("span.chip.good", verdict), " "], reason),
    stale && h("span", h("span.chip.warn", `Prices of ${day(state.price_date)}`)),
  );
}

function against({ figure, must_exceed, unit }) {
  return `${size(figure, unit).replace(` ${unit}`, "")} against ${size(must_exceed, unit)}`;
}

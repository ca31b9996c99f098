// The next closes: one member's block against its collateral, why it changes, and every member's blocks.

import { byId, empty, fillForm, h, note, show, table } from "./dom.js";
import { counted, day, doubt, isZero, money, shortDay, size, someOf, time } from "./format.js";
import { every, get, paced } from "./link.js";
import { orProblem, problem } from "./panel.js";
import { firstOf, hrefWith, moreLink, view } from "./view.js";

const RENEWAL_SECONDS = 10;
const PATIENCE_MILLISECONDS = 300_000;
const DAYS_WITH_LABELS = 10;

const form = byId("assumptions");
let framed = null;
let answeredFor = null;
let draw = null;

function question() {
  const { days, move = "", expiring, member } = view();
  return { days, expiring, price_move: move.replace(/\s*=\s*/g, "=").split(/,\s+|\s+/), member };
}

/** A forecast can take a while, so the rest of the page does not wait for it. */
export function refreshForecast() {
  if (JSON.stringify(question()) !== framed) {
    // With only another member chosen the table stays, and the focus in it.
    const assumed = ({ member, ...assumptions }) => JSON.stringify(assumptions);
    if (!framed || assumed(JSON.parse(framed)) !== assumed(question())) draw = () => empty("Working it out");
    framed = JSON.stringify(question());
    answeredFor = null;
    fillForm(form, view());
  }
  show("days-ahead", draw());
  answer();
}

const answer = paced(async () => {
  const [asked, round] = [framed, every(RENEWAL_SECONDS)];
  if (answeredFor === round) return;
  const drawing = await fetchForecast(JSON.parse(asked)).catch((error) => () => h("div.empty", problem(error, form)));
  if (asked !== framed) return;
  [answeredFor, draw] = [round, drawing];
  show("days-ahead", draw());
}, 0);

async function fetchForecast({ member, ...assumptions }) {
  const whole = await get("forecast", assumptions, PATIENCE_MILLISECONDS);
  const members = worstFirst(whole.days);
  const cm = member ?? members[0];
  const chosen = await orProblem(async () =>
    cm ? get("forecast", { ...assumptions, cm }, PATIENCE_MILLISECONDS) : whole,
  );
  return () => [
    h("div", breaches(whole.days)),
    chosen.days
      ? h("div.ahead", chartPart(chosen, cm), h("section", h("h3", "Why it changes"), causes(chosen.days)))
      : h("div.empty", chosen.cloneNode(true)),
    members.some((each) => each !== cm) && everyMember(whole.days, members, cm),
    footnotes(whole),
  ];
}

function worstFirst(days) {
  const blocks = days.flatMap((each) => each.blocks).sort((a, b) => b.shortfall - a.shortfall || b.amount - a.amount);
  return [...new Set([...blocks.map((block) => block.cm), ...days.flatMap((each) => each.unknown_blocks)])];
}

/** Everybody's, whichever member is chosen. */
function breaches(days) {
  const beginning = days.flatMap(({ date, new_breaches }) =>
    new_breaches.map((told) => h("li", h("b", day(date)), `: ${told}`)),
  );
  const over = days[0].breaches.length;
  const standing =
    over > 0 && h("p", `At the close of ${day(days[0].date)}, ${counted(over, "limit")} would be in breach.`);
  return (
    (standing || beginning.length > 0) &&
    h("section.breaches", h("h3", "Position limits"), standing, h("ul", beginning))
  );
}

/** A trading member sees no block, so its chart is of its own clients' charges. */
function chartPart({ days, headline }, cm) {
  const bars = days.map((each) => ({ ...each, collateral: null, shortfall: null, ...each.blocks[0] }));
  const top = Math.max(...bars.flatMap(({ amount, collateral }) => [Number(amount), Number(collateral)])) || 1;
  const short = bars.some((bar) => !isZero(bar.shortfall));
  const collateral = [...new Set(bars.map((bar) => bar.collateral).filter(Boolean))];
  return h(
    "section",
    h("h3", cm ? ["The block of ", h("span.code", cm), " against its collateral"] : "Charges"),
    h(short ? "p.up" : "p", headline),
    collateral.length > 0 &&
      h(
        "p.quiet",
        "Collateral ",
        collateral.map((each, index) => [index > 0 && ", then ", money(each)]),
        ".",
      ),
    h(
      `div.bars.${bars.length > DAYS_WITH_LABELS ? "dense" : ""}`,
      bars.map((bar) => column(bar, top)),
    ),
    h(
      "p.quiet",
      "Each bar is one close, blocked on the next trading day.",
      cm && " The line is the collateral, and red is short.",
    ),
  );
}

function column({ date, applies_to, amount, collateral, shortfall, unknown }, top) {
  const height = (figure) => `${(Number(figure) / top) * 100}%`;
  const label = unknown.length && isZero(amount) ? "Unknown" : [unknown.length > 0 && "≥ ", money(amount)];
  const title = `Close of ${day(date)}, blocked on ${day(applies_to)}: ${size(amount)}`;
  return h(
    "div.column",
    { title: collateral === null ? title : `${title}, against ${size(collateral)}` },
    h("b", label),
    h(
      "div.plot",
      h("i", { style: `height:${height(amount)}` }),
      !isZero(shortfall) && h("i.short", { style: `height:${height(shortfall)};bottom:${height(collateral)}` }),
      collateral !== null && h("hr", { style: `bottom:${height(collateral)}` }),
    ),
    h("small", shortDay(date)),
  );
}

function causes(days) {
  const told = (each) =>
    h(
      "div.listed",
      h(
        "div.spread",
        h("b", day(each.date), " ", doubt(each.provisional)),
        h("span.figure", money(each.previous_amount), " → ", money(each.amount)),
      ),
      h(
        "ul",
        each.causes.map((cause) => h("li", cause)),
      ),
      each.unknown.length > 0 && note(`Leaves out ${someOf(each.unknown)}, whose figures are unknown.`),
    );
  const eventful = days.filter((each) => each.causes.length || each.changes.length || each.unknown.length);
  return eventful.length ? eventful.map(told) : h("p.quiet", `No charge changes in ${counted(days.length, "close")}.`);
}

function everyMember(days, members, chosen) {
  const page = firstOf("forecast_members", members);
  const cell = (cm, { blocks, unknown_blocks }) => {
    const { amount, shortfall } = blocks.find((block) => block.cm === cm) ?? {};
    if (!amount) return unknown_blocks.includes(cm) ? "Unknown" : "Nil";
    return [
      unknown_blocks.includes(cm) && "≥ ",
      money(amount),
      !isZero(shortfall) && [" ", h("span.chip.bad", "Short")],
    ];
  };
  const row = (cm) => [
    h("a.link.code", { href: hrefWith({ member: cm }), "aria-current": cm === chosen, "data-key": cm }, cm),
    ...days.map((each) => cell(cm, each)),
  ];
  const headings = ["Member", ...days.map((each) => `>${shortDay(each.date)}`)];
  return h(
    "section",
    { "data-key": "members" },
    h("h3", "Every member's block"),
    table(headings, page.items.map(row)),
    moreLink("forecast_members", page),
  );
}

function footnotes({ assumptions, notes, provisional, days, stale, worked_out_at }) {
  const uncovered = [...new Set(days.flatMap((each) => each.not_covered))];
  return h(
    "section",
    h("h3", "What this assumes"),
    h(
      "ul.quiet",
      assumptions.map((each) => h("li", each)),
    ),
    h("p.quiet", `Worked out at ${time(worked_out_at)} IST.`),
    stale && note("It builds on a close whose figures were corrected since."),
    uncovered.length > 0 && note(`Not covered by the rules: ${uncovered.join(", ")}.`),
    [...provisional.map((reason) => `Provisional: ${reason}`), ...notes].map((each) => note(each)),
  );
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = hrefWith(Object.fromEntries(new FormData(form)));
});

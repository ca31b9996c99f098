// Position limits and groups: their own view, and their part of the drawer.

import { empty, fact, h, note, section, show, table } from "./dom.js";
import { LEVELS, codesOf, counted, doubt, keyOf, money, number, percent, size, someOf } from "./format.js";
import { cached, every, get } from "./link.js";
import { meter } from "./markets.js";
import { fillList } from "./panel.js";
import { amountOf } from "./standings.js";
import { NO_DETAIL, filters, hrefOf, hrefWith, moreLink, rowsOf, view } from "./view.js";

// Small uses and groups are worked out from the accounts, which is too costly to do at every commit.
const RENEWAL_SECONDS = 3;
const USUAL_PERCENT = "80";
const PERCENTS = ["100", USUAL_PERCENT, "50", "10"];
const TESTS = { futures: "futures", near_month: "near month", options: "options" };

const [cachedUses, cachedGroups, cachedDetail] = [cached(), cached(), cached()];
const renewed = (cache, path, asked) => cache([path, asked, every(RENEWAL_SECONDS)], () => get(path, asked));

export async function refreshLimits() {
  const { above = USUAL_PERCENT } = view();
  const choice = (each) => h("a", { href: hrefWith({ above: each }), "aria-current": each === above }, `From ${each}%`);
  show("limit-percents", PERCENTS.map(choice));
  await Promise.all([fillList("uses", () => uses(above)), fillList("groups", groups)]);
}

/** For the drawer of a client, or of a trading member. */
export async function limitsOf(entity) {
  const workings = await renewed(cachedDetail, "limits/explain", entity);
  const told = (working) => [useRow(working.use), working.text.map((each) => h("p.quiet", each)), heldBy(working)];
  return workings.length > 0 && section("Position limits", workings.map(told));
}

export async function groupDetail(group) {
  const listing = await renewed(cachedDetail, "groups", { group });
  return {
    summary: [h("h2", "Group ", h("span.code", group)), h("p.quiet", listing.accounts[group].join(", "))],
    steps: [listing.groups.map(groupInCommodity), listing.notes.map((each) => note(each))],
  };
}

export async function tradingMemberDetail({ limits_in: commodity, cm, tm }) {
  return {
    summary: [h("h2", h("span.code", tm), ` in ${commodity}`), h("p.quiet", `Trading member ${cm}/${tm}`)],
    steps: (await limitsOf({ commodity, cm, tm })) || note("It holds nothing that counts towards a limit."),
  };
}

async function uses(above) {
  const page = await renewed(cachedUses, "limits", { ...filters(), above, limit: rowsOf("uses") });
  const uncovered =
    page.not_covered.length > 0 && `No limit is given for ${someOf(page.not_covered)}, so nothing is checked there.`;
  return [
    page.rows.map(useRow),
    moreLink("uses", page),
    !page.rows.length && empty(`Nobody is at or above ${above}% of a limit that the rules give.`),
    [uncovered, ...page.notes].filter(Boolean).map((each) => h("p.row.quiet", each)),
  ];
}

async function groups() {
  const count = rowsOf("groups");
  const listing = await renewed(cachedGroups, "groups", { ...filters(), limit: count });
  return [
    listing.groups.map(groupRow),
    moreLink("groups", { next_offset: listing.groups.length < count ? null : count }),
    !listing.groups.length && empty("No group holds anything."),
    listing.notes.map((each) => h("p.row.quiet", each)),
  ];
}

function hrefOfHolder(use) {
  if (use.level === "client") return hrefOf(use);
  const { group, commodity, cm, tm } = use;
  return hrefWith({ ...NO_DETAIL, ...(group ? { group } : { limits_in: commodity, cm, tm }) });
}

function useRow(use) {
  const { commodity, test, level, group, position, limit, unit, breach, lots_left, symbol } = use;
  const codes = group ? [group] : codesOf(use);
  const about = [commodity, TESTS[test], (LEVELS[level] ?? level).toLowerCase(), codes.slice(0, -1).join("/")];
  return h(
    `a.row.use.${breach ? "short" : ""}`,
    { href: hrefOfHolder(use), "data-key": JSON.stringify([commodity, test, level, codes]) },
    h(
      "div.spread",
      h("span", h("span.code", codes.at(-1)), " ", stateChip(use)),
      h("b.figure", `${use.used_percent}%`),
    ),
    h("small", about.filter(Boolean).join(" · ")),
    meter(breach ? "short" : "", position, limit),
    h(
      "div.spread",
      h("small", `${number(position)} of ${number(limit)} ${unit}`),
      h("small.figure", `${counted(Math.abs(lots_left), `${symbol} lot`)} ${breach ? "to cut" : "left"}`),
    ),
  );
}

/** Who holds what: a client's contracts, or the accounts of a group or a member. */
function heldBy({ use, held, parts }) {
  const headings = [use.level === "client" ? "Contract" : "Held by", `>Long, ${use.unit}`, `>Short, ${use.unit}`];
  const rows = held.map(({ name, long, short }) => [name, number(long), number(short)]);
  return [table(headings, rows), parts > held.length && h("p.quiet", `And ${number(parts - held.length)} smaller.`)];
}

function stateChip({ state }) {
  return state !== "within" && (state === "breach" ? h("span.chip.bad", "Breach") : h("span.chip.warn", "Near"));
}

const margin = (standing, amount) => (standing.unknown ? "Unknown" : money(amount));

function groupRow(standing) {
  const { group, commodity, members, limits } = standing;
  const [fullest] = limits.map(({ use }) => use).sort((a, b) => b.breach - a.breach || b.used_percent - a.used_percent);
  return h(
    "a.row.group",
    { href: hrefWith({ ...NO_DETAIL, group }), "data-key": JSON.stringify([commodity, group]) },
    h(
      "div.spread",
      h("span", h("span.code", group), " ", fullest && stateChip(fullest), " ", doubt(standing.provisional)),
      fullest ? h("b.figure", `${fullest.used_percent}% of its limit`) : h("small", "No limit to show"),
    ),
    h(
      "small",
      [commodity, fullest && TESTS[fullest.test], counted(members.length, "account")].filter(Boolean).join(" · "),
    ),
    h(
      "small",
      "Charged ",
      margin(standing, standing.amount),
      ", and if clubbed ",
      margin(standing, standing.clubbed_amount),
    ),
  );
}

function groupInCommodity(standing) {
  const cells = (member) => [
    h("a.link", { href: hrefOf(member), "data-key": keyOf(member) }, codesOf(member).join("/")),
    `${size(member.open_interest, member.unit)} ${member.side}`,
    amountOf(member),
  ];
  return section(
    standing.commodity,
    h(
      "div.facts",
      fact("Charged", margin(standing, standing.amount)),
      fact("If clubbed", margin(standing, standing.clubbed_amount)),
      !standing.unknown && [
        fact("Share if clubbed", percent(standing.share)),
        fact("Slab if clubbed", standing.clubbed_slab),
      ],
    ),
    standing.provisional.map((reason) => note(`Provisional: ${reason}`)),
    standing.limits.map((working) => [useRow(working.use), heldBy(working)]),
    table(["Account", ">OI", ">Amount"], standing.members.map(cells)),
  );
}

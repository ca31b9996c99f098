// One client's or member's figure in the drawer: its standing, its day and its explanation.

import { chart } from "./chart.js";
import { letterLink, lotsToCut } from "./cuts.js";
import { fact, h, note, section, step } from "./dom.js";
import { LEVELS, change, codesOf, day, isZero, money, percent, rupees } from "./format.js";
import { get } from "./link.js";
import { limitsOf } from "./limits.js";
import { orProblem } from "./panel.js";
import { pastCharges } from "./past.js";
import { amountOf, overLimit, roomOf, slabBar } from "./standings.js";
import { hrefOf } from "./view.js";

export async function entityDetail({ in: commodity, cm, tm, client }, board) {
  const explanation = await get("explain", { commodity, cm, tm, client, limits: "false" }).catch((error) => {
    if (error.status !== 404 || commodity || !(cm && tm && client)) throw error;
  });
  if (!explanation) return closedOut({ cm, tm, client }, board);
  const [explained] = explanation.commodities;
  const { standing } = explained;
  const entity = { commodity: standing.commodity, cm: standing.cm, tm: standing.tm, client: standing.client };
  const [history, contracts, ...extras] = await Promise.all([
    get("history", entity),
    client && get("contracts", { commodity: standing.commodity }),
    client && standing.slab > 0 && orProblem(() => lotsToCut(entity, standing.slab)),
    standing.tm && orProblem(() => limitsOf(entity)),
    pastCharges(entity, board),
  ]);
  return {
    summary: [
      summary(explanation, explained),
      section("The day's amount", chart(history, board.running ? board.figures_at : null)),
    ],
    whatIf: client && { explained, contracts },
    extras,
    steps: [explained.steps.map(numbered), rules(explanation)],
  };
}

async function closedOut(account, board) {
  const about = `Client ${codesOf(account).join("/")} · holds nothing now`;
  return {
    summary: [h("h2", h("span.code", account.client)), h("p.quiet", about)],
    extras: await pastCharges(account, board),
  };
}

function summary(explanation, { standing, notes, provisional }) {
  const codes = codesOf(standing);
  const known = !standing.unknown;
  const { room, until } = roomOf(standing) ?? {};
  const others = explanation.commodities.slice(1).map((each) => each.standing);
  return [
    h("h2", h("span.code", codes.at(-1)), ` in ${standing.commodity}`),
    h(
      "p.quiet",
      `${LEVELS[standing.level]} ${codes.join("/")} · ${explanation.status} figure for ${day(explanation.date)}`,
      standing.client && [" · ", letterLink(standing)],
      others.map((each) => [" · ", h("a.link", { href: hrefOf(each) }, each.commodity)]),
    ),
    overLimit(standing),
    h(
      "div.facts",
      fact("Amount", isZero(standing.amount) ? amountOf(standing) : rupees(standing.amount)),
      standing.with_devolvement !== null && fact("After devolvement", money(standing.with_devolvement)),
      known && standing.change !== null && fact("Since the close", change(standing.change)),
      known && fact("Share", percent(standing.share)),
      known && standing.bounds.length > 0 && fact("Slab", standing.slab),
      room && fact(`Headroom, ${until}`, room),
    ),
    standing.bounds.length > 0 && slabBar(standing),
    provisional.map((reason) => note(`Provisional: ${reason}`)),
    notes.map((each) => note(each)),
  ];
}

const numbered = (each, index) => step({ ...each, title: `${index + 1}. ${each.title}` });

function rules({ rulebook, circular, readings }) {
  const used = Object.entries(readings).map(([name, value]) => `${name} = ${value}`);
  return section("Rules", h("p", `${rulebook}: ${circular}`), h("p.quiet", `Readings: ${used.join(", ")}`));
}

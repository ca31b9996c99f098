// The what-if form in a client's drawer.

import { byId, h, show, table } from "./dom.js";
import { TREATMENTS, codesOf, counted, percent, rupees, time } from "./format.js";
import { get } from "./link.js";

const form = byId("what-if");
let account = null;

/** Show the form for this client, or with nothing hide it. It is filled once, so that typing is never disturbed. */
export function offerWhatIf(subject) {
  form.hidden = !subject;
  if (!subject) {
    account = null;
    form.reset();
    show("outcome");
  } else if (!account) {
    const {
      standing: { cm, tm, client },
      positions,
    } = subject.reckoning;
    account = { cm, tm, client };
    const largest = positions.filter((line) => line.counted).sort((a, b) => Math.abs(b.value) - Math.abs(a.value))[0];
    form.elements.contract.replaceChildren(
      ...subject.contracts.map((series) => choice(series, largest?.contract ?? "")),
    );
  }
}

function choice({ symbol, expiry, kind }, held) {
  const option = kind === "future" ? null : kind;
  const name = [symbol, expiry, option].filter(Boolean).join(" ");
  const isHeld = option ? held.startsWith(`${symbol} ${expiry}`) && held.endsWith(option) : held === name;
  return new Option(name, JSON.stringify({ symbol, expiry, option }), isHeld, isHeld);
}

function outcome(answer) {
  const amount = (effect, figure) => (effect.treatment === "not_covered" ? TREATMENTS.not_covered : rupees(figure));
  const rows = [answer, ...answer.members].map((effect) => [
    codesOf(effect).at(-1),
    percent(effect.share),
    `${effect.previous_slab} → ${effect.slab}`,
    amount(effect, effect.previous_amount),
    h("b", amount(effect, effect.amount)),
    effect.headroom_lots === null ? "No higher slab" : counted(effect.headroom_lots, "lot"),
  ]);
  return [
    table(["Code", ">Share after", ">Slab", ">Now", ">After", `>Headroom to ${answer.side}`], rows),
    answer.eligible !== answer.previously_eligible &&
      h("p.note", `${answer.commodity} would ${answer.eligible ? "become" : "stop being"} eligible.`),
    answer.notes.map((note) => h("p.note", note)),
    h("p.quiet", `Worked out at ${time(Date.now() / 1000)} IST. Nothing was changed.`),
  ];
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const asker = account;
  const { side, lots, contract, ...changes } = Object.fromEntries(new FormData(form));
  const asked = get("what-if", { ...asker, ...JSON.parse(contract), [side]: lots, ...changes });
  const content = await asked.then(outcome, (error) => h("p.problem", error.message));
  if (asker === account) show("outcome", content);
});

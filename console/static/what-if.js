// The what-if in a client's drawer. The question is in the address, and only that question's answer is ever shown.

import { byId, fillForm, h, note, show, step } from "./dom.js";
import { isZero, time } from "./format.js";
import { every, get, paced } from "./link.js";
import { problem } from "./panel.js";
import { WHAT_IF, amend, hrefWith, view } from "./view.js";

const RENEWAL_SECONDS = 3;
const CONTRACT = /^(.*) (\d{4}-\d\d-\d\d)(?: (CE|PE))?$/;

const form = byId("what-if");
let account = null;
let answeredFor = null;
let framed = "null";

/** Show the form for this client, or with nothing hide it. It is filled once, so that typing is never disturbed. */
export function offerWhatIf(subject) {
  form.hidden = !subject;
  if (!subject) {
    account = answeredFor = null;
    show("outcome");
    return;
  }
  if (!account) {
    const { standing, positions } = subject.explained;
    account = { cm: standing.cm, tm: standing.tm, client: standing.client };
    const largest = positions.filter((line) => line.counted).sort((a, b) => Math.abs(b.value) - Math.abs(a.value))[0];
    form.elements.contract.replaceChildren(...subject.contracts.map((each) => choice(each, largest?.contract ?? "")));
    fillForm(form, view());
  }
  answer();
}

/** The old answer goes the moment that the question changes. */
export function frameWhatIf() {
  if (JSON.stringify(question()) === framed) return;
  framed = JSON.stringify(question());
  answeredFor = null;
  show("outcome");
  if (question()) fillForm(form, view());
}

function question() {
  const { side = "buy", lots, contract, price_move, oi_change, price } = view();
  if (!contract) return null;
  const [, symbol = contract, expiry, option] = contract.match(CONTRACT) ?? [];
  const ungrouped = (text) => text?.trim().replace(/^\+|,(?=\d\d)/g, "");
  return { symbol, expiry, option, [side]: ungrouped(lots), oi_change: ungrouped(oi_change), price_move, price };
}

const answer = paced(async () => {
  const [asker, asked, round] = [account, framed, every(RENEWAL_SECONDS)];
  if (!asker || !question() || answeredFor === round) return;
  const content = await get("what-if", { ...asker, ...question() }).then(outcome, problem);
  if (asker !== account || asked !== framed) return;
  answeredFor = round;
  show("outcome", content);
}, 0);

function choice({ symbol, expiry, kind }, held) {
  const option = kind === "future" ? null : kind;
  const name = [symbol, expiry, option].filter(Boolean).join(" ");
  const isHeld = option ? held.startsWith(`${symbol} ${expiry}`) && held.endsWith(option) : held === name;
  return new Option(name, name, isHeld, isHeld);
}

function outcome(found) {
  return [
    h(`p.verdict.${isZero(found.shortfall) ? "" : "up"}`, found.verdict),
    h("p.room", found.room),
    [...found.provisional, ...found.block_provisional].map((reason) => note(`Provisional: ${reason}`)),
    found.stale && note("It builds on a close whose figures were corrected since."),
    found.steps.map(step),
    found.notes.map((each) => note(each)),
    h("p.quiet", `Worked out at ${time(Date.now() / 1000)} IST. Nothing was changed.`),
  ];
}

form.addEventListener("input", () => question() && amend(WHAT_IF));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = hrefWith(Object.fromEntries(new FormData(form)));
});

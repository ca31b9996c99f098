// The what-if in a client's drawer. The question is in the address, and only that question's answer is ever shown.

import { byId, fillForm, h, note, show, step } from "./dom.js";
import { isZero, time } from "./format.js";
import { every, get, paced } from "./link.js";
import { problem } from "./panel.js";
import { WHAT_IF, hrefWith, view } from "./view.js";

const RENEWAL_SECONDS = 3;
const CONTRACT = /^(.*) (\d{4}-\d\d-\d\d)(?: (CE|PE))?$/;
const BETWEEN_ORDERS = ";";
const OF_THE_MARKET = ["price_move", "oi_change", "price"];

const form = byId("what-if");
let account = null;
let answeredFor = null;
let framed = null;

const ungrouped = (text) => text?.trim().replace(/^\+|,(?=\d\d)/g, "");
const earlierOrders = () => view().orders?.split(BETWEEN_ORDERS) ?? [];
const isOption = (contract) => Boolean(contract.match(CONTRACT)?.at(-1));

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
    refill();
  }
  answer();
}

/** The old answer goes the moment that the question changes. */
export function frameWhatIf() {
  const chosen = JSON.stringify(Object.keys(WHAT_IF).map((name) => view()[name]));
  if (chosen === framed) return;
  framed = chosen;
  refill();
}

function refill() {
  answeredFor = null;
  show("outcome");
  fillForm(form, view());
  showFields();
}

/** Several orders are tried at today's market. */
function showFields() {
  const orders = earlierOrders();
  const without = (place) => hrefWith({ orders: orders.filter((_, other) => other !== place).join(BETWEEN_ORDERS) });
  const row = (order, place) => h("li.spread", order, h("a.link", { href: without(place) }, "Remove"));
  show("orders", orders.map(row));
  const offer = (field, isWanted) => (field.closest("label").hidden = field.disabled = !isWanted);
  offer(form.elements.strike, isOption(form.elements.contract.value));
  for (const name of OF_THE_MARKET) offer(form.elements[name], !orders.length);
}

const inWords = ({ side = "buy", lots, contract, strike }) =>
  [side, ungrouped(lots), contract, strike?.trim()].filter(Boolean).join(" ");

function ask() {
  const { side = "buy", lots, contract, strike, price_move, oi_change, price } = view();
  if (view().orders) {
    const order = contract ? [...earlierOrders(), inWords(view())] : earlierOrders();
    return get("what-if/orders", { ...account, order }).then(basket);
  }
  const [, symbol = contract, expiry, option] = contract.match(CONTRACT) ?? [];
  const market = { oi_change: ungrouped(oi_change), price_move, price };
  return get("what-if", { ...account, symbol, expiry, option, strike, [side]: ungrouped(lots), ...market }).then(
    single,
  );
}

const answer = paced(async () => {
  const [asker, asked, round] = [account, framed, every(RENEWAL_SECONDS)];
  if (!asker || !asked || !(view().contract || view().orders) || answeredFor === round) return;
  const content = await ask().catch((error) => problem(error, form));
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

function single(found) {
  const isBad =
    !isZero(found.shortfall) || !isZero(found.client_shortfall) || found.limits.some((each) => each.is_worse);
  return outcome({ ...found, provisional: [...found.provisional, ...found.block_provisional] }, isBad);
}

function basket(found) {
  const isBad = found.breaches.length > 0 || found.blocks.some((each) => !isZero(each.shortfall));
  return outcome({ ...found, notes: [...new Set(found.orders.flatMap((each) => each.notes))] }, isBad);
}

function outcome({ verdict, room, provisional, stale, steps, notes }, isBad) {
  return [
    h(`p.verdict.${isBad ? "up" : ""}`, verdict),
    room && h("p.room", room),
    provisional.map((reason) => note(`Provisional: ${reason}`)),
    stale && note("It builds on a close whose figures were corrected since."),
    steps.map(step),
    notes.map((each) => note(each)),
    h("p.quiet", `Worked out at ${time(Date.now() / 1000)} IST. Nothing was changed.`),
  ];
}

// The address keeps the question that was asked, so that Back brings its answer again.
form.addEventListener("input", () => {
  framed = null;
  show("outcome");
  showFields();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = Object.fromEntries(new FormData(form));
  const orders = [...earlierOrders(), inWords(typed)].join(BETWEEN_ORDERS);
  const question = event.submitter?.name === "another" ? { orders } : { orders: view().orders, ...typed };
  location.hash = hrefWith({ ...WHAT_IF, ...question });
  frameWhatIf();
  answer();
});

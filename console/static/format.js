// Figures as people read them. Amounts stay text or BigInt. Floats serve only for drawing and for rough sizes.

import { h } from "./dom.js";

const INDIAN = new Intl.NumberFormat("en-IN");
const EXACT = new Intl.NumberFormat("en-IN", { maximumFractionDigits: 10 });
// Given text, it rounds the exact decimal half up, as the commands do.
const PERCENT = new Intl.NumberFormat("en-IN", { style: "percent", minimumFractionDigits: 2 });
const ROUGH = new Intl.NumberFormat("en-IN", { maximumFractionDigits: 2 });
const WHOLE = new Intl.NumberFormat("en-IN", { maximumFractionDigits: 0 });
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });
const TIME = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: "Asia/Kolkata" });
const IST_DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "Asia/Kolkata" });
const LARGE = [
  [1e7, " cr"],
  [1e5, " lakh"],
];
const ROUNDS_UP_FROM = 0.99995;
const NAMES_SHOWN = 3;

export const LEVELS = { client: "Client", trading_member: "Trading member", clearing_member: "Clearing member" };
export const TREATMENTS = {
  not_eligible: "Not eligible",
  not_covered: "Not covered",
  hedge_code: "Hedge code",
  level_not_charged: "Not charged",
};

export const day = (date) => DAY.format(new Date(date));
export const shortDay = (date) => day(date).replace(/ \d+$/, "");
export const number = (figure) => EXACT.format(figure);
export const percent = (fraction) => PERCENT.format(fraction);
export const bound = (fraction) => `${ROUGH.format(Number(fraction) * 100)}%`;
export const counted = (count, noun) => `${INDIAN.format(count)} ${noun}${count === 1 ? "" : "s"}`;
export const isZero = (figure) => !/[1-9]/.test(figure ?? "");
export const codesOf = ({ cm, tm, client }) => [cm, tm, client].filter((code) => code !== null);
export const keyOf = (row) => JSON.stringify([row.commodity, ...codesOf(row)]);

/** In IST, with its date unless that is today. */
export function time(seconds) {
  const date = IST_DAY.format(seconds * 1000);
  return `${date === IST_DAY.format(Date.now()) ? "" : `${date} `}${TIME.format(seconds * 1000)}`;
}

/** 8370000.00 as ₹83,70,000.00. */
export function rupees(amount) {
  const [whole, paise = ""] = amount.replace("-", "").split(".");
  return `${amount.startsWith("-") ? "−" : ""}₹${INDIAN.format(BigInt(whole))}.${paise.padEnd(2, "0")}`;
}

export const trend = (amount) => (amount.startsWith("-") ? "down" : "up");

/** The exact sum of amounts that are in whole paise and not negative. */
export function sum(amounts) {
  const paise = amounts.reduce((total, amount) => total + BigInt(amount.replace(".", "")), 0n);
  return `${paise / 100n}.${String(paise % 100n).padStart(2, "0")}`;
}

/** At a glance: ₹1,240.5 cr, ₹6.2 lakh or 10,400 MT. */
export function size(figure, unit = "INR") {
  const magnitude = Math.abs(figure);
  if (unit !== "INR") return `${(magnitude < 1000 ? ROUGH : WHOLE).format(figure)} ${unit}`;
  const [scale, name] = LARGE.find(([least]) => magnitude >= least * ROUNDS_UP_FROM) ?? [1, ""];
  return `${figure < 0 ? "−" : ""}₹${(scale > 1 || magnitude < 1 ? ROUGH : WHOLE).format(magnitude / scale)}${name}`;
}

/** An amount at a glance. The exact one is its tooltip, and takes its place when the user asks for exact amounts. */
export function money(amount, sign = "") {
  const exact = sign + rupees(amount);
  return h("span.money", { title: exact }, h("span.rough", sign + size(amount)), h("span.exact", exact));
}

export const change = (amount) => money(amount, amount.startsWith("-") ? "" : "+");

/** A chip for a figure that is in doubt, with the reasons as its tooltip. */
export const doubt = (reasons) =>
  reasons.length > 0 && h("span.chip.warn", { title: reasons.join("\n") }, "Provisional");

export const someOf = (names) =>
  names.slice(0, NAMES_SHOWN).join(", ") +
  (names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "");

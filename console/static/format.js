// Figures as people read them. Amounts stay text or BigInt. Floats serve only for drawing and for rough sizes.

const INDIAN = new Intl.NumberFormat("en-IN");
const ROUGH = new Intl.NumberFormat("en-IN", { maximumFractionDigits: 2 });
const WHOLE = new Intl.NumberFormat("en-IN", { maximumFractionDigits: 0 });
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });
const TIME = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: "Asia/Kolkata" });
const LARGE = [
  [1e7, " cr"],
  [1e5, " lakh"],
];

export const LEVELS = { client: "Client", trading_member: "Trading member", clearing_member: "Clearing member" };
export const TREATMENTS = {
  not_eligible: "Not eligible",
  not_covered: "Not covered",
  hedge_code: "Hedge code",
  level_not_charged: "Not charged",
};

export const day = (date) => DAY.format(new Date(date));
export const time = (seconds) => TIME.format(seconds * 1000);
export const percent = (fraction) => `${(Number(fraction) * 100).toFixed(2)}%`;
export const bound = (fraction) => `${ROUGH.format(Number(fraction) * 100)}%`;
export const counted = (count, noun) => `${INDIAN.format(count)} ${noun}${count === 1 ? "" : "s"}`;
export const isZero = (figure) => !/[1-9]/.test(figure ?? "");
export const codesOf = ({ cm, tm, client }) => [cm, tm, client].filter((code) => code !== null);

/** 8370000.00 as ₹83,70,000.00. */
export function rupees(amount) {
  const [whole, paise = ""] = amount.replace("-", "").split(".");
  return `${amount.startsWith("-") ? "−" : ""}₹${INDIAN.format(BigInt(whole))}.${paise.padEnd(2, "0")}`;
}

export const change = (amount) => (amount.startsWith("-") ? rupees(amount) : `+${rupees(amount)}`);
export const trend = (amount) => (amount.startsWith("-") ? "down" : "up");

/** The exact sum of amounts that are in whole paise and not negative. */
export function sum(amounts) {
  const paise = amounts.reduce((total, amount) => total + BigInt(amount.replace(".", "")), 0n);
  return `${paise / 100n}.${String(paise % 100n).padStart(2, "0")}`;
}

/** OI at a glance: ₹1,240.5 cr, or 10,400 MT. */
export function size(figure, unit) {
  if (unit !== "INR") return `${(Number(figure) < 1000 ? ROUGH : WHOLE).format(figure)} ${unit}`;
  const [scale, name] = LARGE.find(([least]) => Number(figure) >= least) ?? [1, ""];
  return `₹${ROUGH.format(Number(figure) / scale)}${name}`;
}

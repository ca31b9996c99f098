// The header and the alerts. Whatever stops the figures moving turns the whole page red, and any doubt turns it amber.

import { h, note, section, show } from "./dom.js";
import { counted, day, time } from "./format.js";
import { getList } from "./link.js";
import { NO_DETAIL, hrefWith, moreLink, rowsOf } from "./view.js";

const WORDS = { live: "Live", final: "Final", saved: "Not final", empty: "No figures", stale: "Not live" };
const EXAMPLES_SHOWN = 2;
const OF_THE_NIGHT = ["no-figures", "no-watcher", "watcher-problem", "close-refused", "close-overdue"];

export const isOfTheNight = ({ code }) => OF_THE_NIGHT.includes(code);

/** `trouble` is the page's own alert, if it has lost the server or could not refresh. */
export function showStatus(board, trouble) {
  const alerts = [trouble, ...(board?.alerts ?? [])].filter(Boolean);
  const status = statusOf(board, alerts);
  const warned = ["live", "final"].includes(status) && alerts.length > 0;
  const words = warned ? `${WORDS[status]}, ${counted(alerts.length, "warning")}` : WORDS[status];
  document.body.classList.toggle("cut-off", Boolean(trouble));
  document.body.dataset.status = warned ? "warned" : status;
  document.title = `${alerts.length ? "⚠ " : ""}${words} · slabwatch`;
  show("status", words);
  show("alerts", alerts.map(banner));
  if (!board) return;
  show("day", describe(board));
  show("clock", board.running ? board.figures_at && `As of ${time(board.figures_at)} IST` : "From a folder");
}

/** The drawer's parts for the list behind a banner. */
export async function alertDetail(code, board) {
  const alert = board.alerts.find((each) => each.code === code);
  if (!alert) return { summary: note("That is no longer a problem.") };
  const page = await getList(`alerts/${encodeURIComponent(code)}`, {}, rowsOf("listed"));
  const lines = page.items.map((line) => h("p.listed", line));
  return {
    summary: [h("h2", alert.message), h("p", remedy(alert))],
    steps: section(counted(alert.listed, "item"), lines, moreLink("listed", page)),
  };
}

function statusOf(board, alerts) {
  if (!board || alerts.some((alert) => alert.severity === "critical")) return "stale";
  if (board.status === "stale") return board.alerts.some(({ code }) => code === "no-figures") ? "empty" : "stale";
  return board.status === "live" && !board.running ? "saved" : board.status;
}

function banner(alert) {
  const { code, severity, message, listed, refuses } = alert;
  const examples = isOfTheNight(alert) ? [] : alert.examples;
  const link = isOfTheNight(alert)
    ? h("a", { href: hrefWith({ ...NO_DETAIL, tab: "tonight" }) }, "Open Tonight")
    : listed > 0 && h("a", { href: hrefWith({ ...NO_DETAIL, alert: code }) }, "Open the list");
  return h(
    `div.alert.${severity}`,
    { "data-code": code, "data-key": code },
    message,
    refuses && [" ", h("span.chip.bad", { title: `With the cause ${refuses}` }, "Holds up the close")],
    link && [" ", link],
    h("small", remedy(alert)),
    examples.slice(0, EXAMPLES_SHOWN).map((each) => h("small.example", each)),
  );
}

function remedy({ due, action, command }) {
  return [h("b", `${due}: `), action, command && [" ", h("code", command)]];
}

function describe({ date, applies_to, rulebook, cm, tm }) {
  const when = date ? [h("b", day(date)), `, applies to ${day(applies_to)}`] : "No day is open yet";
  const limit = [cm, tm].filter(Boolean).join("/");
  return rulebook && [when, h("span.rules", ` · ${rulebook}`), limit && [" · only ", h("b", limit)]];
}

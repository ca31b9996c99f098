// The header and the alerts. Whatever stops the figures moving turns the whole page red.

import { byId, h, show } from "./dom.js";
import { day, time } from "./format.js";

const WORDS = { live: "Live", final: "Final", saved: "Not final", stale: "Not live" };

/** `trouble` is the page's own alert, if it has lost the server or could not refresh. */
export function showStatus(board, trouble) {
  const alerts = [trouble, ...(board?.alerts ?? [])].filter(Boolean);
  const status = statusOf(board, alerts);
  document.body.dataset.status = status;
  document.title = `${alerts.length ? "⚠ " : ""}${WORDS[status]} · slabwatch`;
  show("status", WORDS[status]);
  show("alerts", alerts.map(banner));
  if (!board) return;
  show("day", describe(board));
  show("clock", board.running ? board.read_at && `${time(board.read_at)} IST` : "From a folder");
  byId("sign-out").hidden = !board.signed_in;
}

function statusOf(board, alerts) {
  if (!board || alerts.some((alert) => alert.severity === "critical")) return "stale";
  return board.status === "live" && !board.running ? "saved" : board.status;
}

function banner({ code, severity, message, examples }) {
  return h(
    `p.alert.${severity}`,
    { "data-code": code },
    message,
    examples.slice(0, 2).map((each) => h("small", each)),
  );
}

function describe({ date, applies_to, rulebook, cm, tm }) {
  const when = date ? [h("b", day(date)), `, applies to ${day(applies_to)}`] : "No day is open yet";
  const limit = [cm, tm].filter(Boolean).join("/");
  return rulebook && [when, ` · ${rulebook}`, limit && [" · only ", h("b", limit)]];
}

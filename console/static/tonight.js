// The night as the watcher reports it: what is awaited or refused, the files, the reconciliation and the requests.

import { clientsToCall } from "./calls.js";
import { byId, empty, h, note, show } from "./dom.js";
import { counted, day, money, shortDay, time } from "./format.js";
import { get } from "./link.js";
import { acceptanceForm, offerForms } from "./operator.js";
import { orProblem } from "./panel.js";
import { NO_DETAIL, firstOf, hrefWith, moreLink } from "./view.js";

const NIGHTS = { trading: ["", "Trading"], waiting: ["warn", "Waiting"], refused: ["bad", "Refused"] };
const FILES = { waiting: "warn", following: "new", taken: "good", "passed over": "", refused: "bad" };
const NO_WATCHER = "No watcher keeps these figures, so nothing is known of the night's files.";

const chip = (kind, text) => h(`span.chip.${kind}`, text);
const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export async function refreshTonight(board) {
  const calls = board.status === "stale" ? show("calls", empty("Unknown, without figures.")) : showCalls(board);
  await Promise.all([get("tonight").then((tonight) => draw(tonight, board)), calls]);
}

const showCalls = (board) => orProblem(() => clientsToCall(board)).then((content) => show("calls", content));

function draw(tonight, board) {
  const { watcher, waiting } = tonight;
  const isWhole = Boolean(watcher) && !board.cm && !board.tm;
  for (const part of document.querySelectorAll("[data-of-watcher]")) part.hidden = !isWhole;
  show("watcher", watcher && state(tonight));
  show("nights", watcher ? nights(tonight, board) : empty(NO_WATCHER, " ", h("code", "slabwatch watch --console")));
  offerForms(tonight, board);
  if (!isWhole) return;
  show("files", files(watcher.files));
  show("reconciled", reconciliations(watcher.reconciled, board));
  show("requests", requests(waiting, watcher.handled));
  byId("requests-panel").hidden = !waiting.length && !watcher.handled.length;
}

function state({ watcher, is_silent }) {
  if (is_silent) return chip("bad", `The watcher is silent since ${time(watcher.at)} IST`);
  if (!watcher.is_running) return chip("warn", `No watcher is running. The last ended at ${time(watcher.at)} IST`);
  return chip("good", `Watching ${watcher.exchange}`);
}

function nights(tonight, { last_close: close }) {
  const { nights, problems, undelivered } = tonight.watcher;
  const remarks = [...problems, undelivered > 0 && `${counted(undelivered, "message")} could not be sent yet.`];
  return [
    remarks.filter(Boolean).map((each) => h("div.row", note(each))),
    close && lastFinal(close),
    nights.map((night) => nightRow(night, tonight)),
    !close && !nights.length && empty("No file has come yet."),
  ];
}

function lastFinal({ date, revision, amount, accepted, applies_to }) {
  const remarks = [
    `Blocked on ${day(applies_to)}`,
    revision > 1 && `revision ${revision}`,
    accepted.length > 0 && `closed in spite of ${accepted.join(", ")}`,
  ];
  return h(
    "a.row.closed",
    { href: hrefWith({ ...NO_DETAIL, final: date }), "data-key": `final ${date}` },
    h("div.spread", h("span", h("span.code", day(date)), " ", chip("good", "Final")), h("b.figure", money(amount))),
    h("div.spread", h("small", remarks.filter(Boolean).join(" · ")), h("small.link.figure", "Its reports")),
  );
}

function nightRow(night, tonight) {
  const { date, state, shuts_at, due_at, awaited, refusals } = night;
  const isOverdue = tonight.now >= due_at;
  const when = state === "trading" ? `The market shuts at ${time(shuts_at)} IST` : `Due by ${time(due_at)} IST`;
  return h(
    "div.row.night",
    { "data-key": date },
    h(
      "div.spread",
      h("span", h("span.code", day(date)), " ", chip(...NIGHTS[state]), " ", isOverdue && chip("bad", "Overdue")),
      h("small", when),
    ),
    awaited.length > 0 && h("p", "Awaited: ", h("b", awaited.join(", "))),
    refusals.map(refusal),
    tonight.operator && acceptanceForm(night, tonight.acceptable),
  );
}

function refusal({ cause, message, at_stake }) {
  return h(
    "div.refusal",
    h("div.spread", h("b", cause), at_stake && h("span.figure", money(at_stake), " at stake")),
    h("p", sentence(message)),
  );
}

function files(seen) {
  const page = firstOf("files", [...seen].reverse());
  const row = ({ name, modified, state, dates, kinds, reason, by }) => {
    const about = [kinds.join(", "), dates.map(shortDay).join(", "), time(modified), by && `by ${by}`];
    return h(
      "div.row.file",
      h("div.spread", h("span.code", name), chip(FILES[state], sentence(state))),
      h("small", about.filter(Boolean).join(" · ")),
      reason && h(state === "refused" ? "p.problem" : "small", sentence(reason)),
    );
  };
  return [page.items.map(row), moreLink("files", page), !seen.length && empty("No file has come yet.")];
}

function reconciliations(reconciled, { last_close: close }) {
  const row = ({ date, revision, statement, agrees, differences }) =>
    h(
      `div.row.reconciled.${agrees ? "" : "short"}`,
      h("div.spread", h("span.code", day(date)), agrees ? chip("good", "Agrees") : chip("bad", "Differs")),
      h("small", `${statement} · against revision ${revision}`),
      differences.map((each) => h("p", each)),
    );
  const isAwaited = close && !reconciled.some(({ date }) => date === close.date);
  return [
    isAwaited && empty(`The statement for ${day(close.date)} has not come, so that final is not checked yet.`),
    [...reconciled].reverse().map(row),
    !close && !reconciled.length && empty("No day has been closed."),
  ];
}

function requests(waiting, handled) {
  const all = [...handled, ...waiting.map((request) => ({ request, isWaiting: true }))];
  const page = firstOf("requests", all.reverse());
  return [page.items.map(requestRow), moreLink("requests", page)];
}

/** An upload that was received may still be refused, which the list of files then says. */
function requestRow({ request, problem, isWaiting }) {
  const { id, at, by, reason, action } = request;
  const what = {
    upload: () => "Upload",
    accept: () => `Accept ${action.causes.join(", ")} for ${day(action.date)}`,
    circular: () => "Import a circular",
  };
  const done = chip("good", action.type === "upload" ? "Received" : "Done");
  return h(
    "div.row.request",
    { "data-key": id },
    h(
      "div.spread",
      h("b", what[action.type]()),
      isWaiting ? chip("warn", "Waiting") : problem ? chip("bad", "Failed") : done,
    ),
    h("small", [by, time(at), reason].filter(Boolean).join(" · ")),
    problem && h("p.problem", problem),
  );
}

// Keeps the page current, and says so loudly whenever it is not.

import { noteCrossing, refreshBoard, refreshSearch } from "./board.js";
import { frameDetail, refreshDetail } from "./detail.js";
import { byId, h, show } from "./dom.js";
import { refreshForecast } from "./forecast.js";
import { time } from "./format.js";
import { refreshLimits } from "./limits.js";
import { listen, paced } from "./link.js";
import { showNoFigures } from "./markets.js";
import { noteSession, signInAgain } from "./session.js";
import { showChoices } from "./standings.js";
import { isOfTheNight, showStatus } from "./status.js";
import { refreshTonight } from "./tonight.js";
import { NO_DETAIL, amend, hrefWith, view } from "./view.js";

const SILENCE_MILLISECONDS = 3000;
const LAG_MILLISECONDS = 5000;
const TABS = {
  board: { title: "Board", refresh: refreshBoard },
  tonight: { title: "Tonight", refresh: refreshTonight, needsNoFigures: true },
  forecast: { title: "Forecast", refresh: refreshForecast },
  limits: { title: "Limits", refresh: refreshLimits },
};

let board = null;
let heardAt = Date.now();
let refreshingSince = null;
let failure = null;

const currentTab = () => (Object.hasOwn(TABS, view().tab) ? view().tab : "board");

function trouble() {
  const critical = (code, message, ...examples) => ({
    ...{ code, severity: "critical", message, examples, due: "Now", listed: 0 },
    action: "Check the network, and that the console is running. The page recovers by itself.",
    command: board?.cm || board?.tm ? null : "slabwatch console",
  });
  if (Date.now() - heardAt > SILENCE_MILLISECONDS) {
    return critical("disconnected", `Connection lost. These figures have not moved since ${time(heardAt / 1000)} IST.`);
  }
  if (board?.status === "stale" && currentTab() !== "tonight") return null;
  if (failure) return critical("not-refreshed", "The page could not be refreshed, so some figures are old.", failure);
  const slow = refreshingSince && Date.now() - refreshingSince > LAG_MILLISECONDS;
  return slow ? critical("not-refreshed", "The console is slow to answer, so some figures are old.") : null;
}

const refresh = paced(async () => {
  if (!board) return;
  refreshingSince = Date.now();
  const [tab, hasFigures] = [TABS[currentTab()], board.status !== "stale"];
  if (board.amount === null) showNoFigures();
  const outcomes = await Promise.allSettled([
    (hasFigures || tab.needsNoFigures) && tab.refresh(board),
    hasFigures && refreshSearch(),
    refreshDetail(board),
  ]);
  failure = outcomes.find(({ reason }) => reason)?.reason.message;
  refreshingSince = null;
  showStatus(board, trouble());
}, 200);

function showTabs() {
  const marks = {
    limits: board?.breaches ? `${board.breaches} over` : null,
    tonight: board?.alerts.some(isOfTheNight) && "!",
  };
  const tab = ([name, { title }]) => {
    const href = hrefWith({ ...NO_DETAIL, q: null, tab: name === "board" ? null : name });
    const mark = marks[name] && [" ", h("span.chip.bad", marks[name])];
    return h("a", { href, "aria-current": name === currentTab() }, title, mark);
  };
  show("tabs", Object.entries(TABS).map(tab));
}

function showFrame() {
  const { q = "", exact } = view();
  showTabs();
  for (const part of document.querySelectorAll("[data-tab]")) part.hidden = part.dataset.tab !== currentTab();
  if (byId("search").value !== q) byId("search").value = q;
  byId("found-panel").hidden = !q.trim();
  byId("exact").href = hrefWith({ exact: exact ? null : "yes" });
  byId("exact").setAttribute("aria-checked", Boolean(exact));
  document.body.classList.toggle("exactly", Boolean(exact));
}

function viewChanged() {
  showFrame();
  showChoices();
  frameDetail();
  refresh();
}

listen({
  overview(latest) {
    // Another tab signed in as somebody else while this one was cut off.
    if (board && (board.cm !== latest.cm || board.tm !== latest.tm)) return signInAgain();
    board = latest;
    noteSession(board);
    heardAt = Date.now();
    showTabs();
    showStatus(board, trouble());
    // A hidden tab keeps its title true, and leaves the server in peace.
    if (!document.hidden) refresh();
  },
  margin_change: noteCrossing,
  gap: noteCrossing,
  signed_out: signInAgain,
});
setInterval(() => (board || trouble()) && showStatus(board, trouble()), 500);
addEventListener("hashchange", viewChanged);
addEventListener("pageshow", (event) => event.persisted && location.reload());
document.addEventListener("visibilitychange", refresh);
byId("search").addEventListener("input", (event) => {
  amend({ ...NO_DETAIL, q: event.target.value });
  document.querySelector("main").scrollTo(0, 0);
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !byId("detail").hidden) location.hash = hrefWith(NO_DETAIL);
  if (event.key === "/" && !event.target.matches("input, select")) {
    event.preventDefault();
    byId("search").focus();
  }
});
viewChanged();

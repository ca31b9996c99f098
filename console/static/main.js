// Keeps the page current, and says so loudly whenever it is not.

import { frameDetail, refreshDetail } from "./detail.js";
import { byId, show } from "./dom.js";
import { LEVELS, time } from "./format.js";
import { get, getList, listen, paced } from "./link.js";
import { showCommodities, showTotals } from "./markets.js";
import { showBlocks, showCrossings, showFinals } from "./side.js";
import { showChoices, showStandings } from "./standings.js";
import { showStatus } from "./status.js";
import { NO_DETAIL, hrefWith, rowsOf, view } from "./view.js";

const SILENCE_MILLISECONDS = 3000;
const LAG_MILLISECONDS = 5000;
const CROSSINGS_SHOWN = 60;

let board = null;
let heardAt = Date.now();
let refreshingSince = null;
let failure = null;
let crossings = [];
// What the crossings and the finals were last fetched for. They are fetched again only when that changes.
let crossingsFor = null,
  finalsFor = null;

function trouble() {
  const critical = (code, message, ...examples) => ({ code, severity: "critical", message, examples });
  if (Date.now() - heardAt > SILENCE_MILLISECONDS) {
    return critical("disconnected", `Connection lost. These figures have not moved since ${time(heardAt / 1000)} IST.`);
  }
  if (board?.status === "stale") return null;
  if (failure) return critical("not-refreshed", "The page could not be refreshed, so some figures are old.", failure);
  const slow = refreshingSince && Date.now() - refreshingSince > LAG_MILLISECONDS;
  return slow ? critical("not-refreshed", "The console is slow to answer, so some figures are old.") : null;
}

async function refreshRankings() {
  const { commodity, order } = view();
  const q = byId("search").value.trim();
  const fill = async (list, path, parameters, nothing) =>
    showStandings(list, await getList(path, parameters, rowsOf(list)), nothing);
  await Promise.all([
    fill("clients", "exposures", { commodity, order, level: "client" }, "No client to show."),
    fill("members", "exposures", { commodity, order, level: "member" }, "No member to show."),
    q && fill("found", "search", { q }, "No client or member has such a code."),
  ]);
  byId("found-panel").hidden = !q;
}

async function refreshCrossings() {
  const { commodity = "" } = view();
  if (crossingsFor === commodity) return;
  // The stream goes on meanwhile, so what it brings is kept, in front of what is fetched.
  crossingsFor = commodity;
  crossings = [];
  try {
    const { items } = await get("crossings", { commodity, limit: CROSSINGS_SHOWN });
    crossings = [...crossings.filter((event) => !items.some(({ id }) => id === event.id)), ...items];
  } catch (error) {
    crossingsFor = null;
    throw error;
  }
}

async function refreshFinals() {
  const wanted = JSON.stringify([board.last_close, rowsOf("finals"), location.hash]);
  if (wanted !== finalsFor) showFinals(await getList("finals", {}, rowsOf("finals")));
  finalsFor = wanted;
}

async function refreshBoard() {
  const [{ items: funds }] = await Promise.all([
    getList("blocks", {}, 5000),
    refreshRankings(),
    refreshCrossings(),
    refreshFinals(),
  ]);
  showTotals(board, funds);
  showCommodities(board);
  showBlocks(funds, board);
  showCrossings(crossings);
  show("members-title", board.member_level ? `${LEVELS[board.member_level]}s` : "Members");
  byId("blocks-panel").hidden = Boolean(board.tm);
}

const refresh = paced(async () => {
  if (!board || board.status === "stale") return;
  refreshingSince = Date.now();
  try {
    await Promise.all([refreshBoard(), refreshDetail(board)]);
    failure = null;
  } catch (error) {
    failure = error.message;
  }
  refreshingSince = null;
  showStatus(board, trouble());
}, 200);

function viewChanged() {
  showChoices();
  frameDetail();
  refresh();
}

listen({
  overview(latest) {
    board = latest;
    heardAt = Date.now();
    showStatus(board, trouble());
    // A hidden tab keeps its title true, and leaves the server in peace.
    if (!document.hidden) refresh();
  },
  margin_change(event) {
    const wanted = !crossingsFor || event.commodity === crossingsFor;
    if (wanted && !crossings.some(({ id }) => id === event.id))
      crossings = [event, ...crossings].slice(0, CROSSINGS_SHOWN);
  },
  gap() {
    crossingsFor = finalsFor = null;
  },
});
setInterval(() => (board || trouble()) && showStatus(board, trouble()), 500);
addEventListener("hashchange", viewChanged);
document.addEventListener("visibilitychange", refresh);
byId("search").addEventListener("input", refresh);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !byId("detail").hidden) location.hash = hrefWith(NO_DETAIL);
  if (event.key === "/" && !event.target.matches("input, select")) {
    event.preventDefault();
    byId("search").focus();
  }
});
viewChanged();

// Fetches the lists of the board, and the search results.

import { byId, show } from "./dom.js";
import { LEVELS } from "./format.js";
import { cached, get, getList } from "./link.js";
import { showCommodities, showTotals } from "./markets.js";
import { fillList, orProblem } from "./panel.js";
import { blocks, crossings, finals } from "./side.js";
import { newlyCharged, searchResults, standings } from "./standings.js";
import { filters, rowsOf, view } from "./view.js";

const CROSSINGS_SHOWN = 60;
const ALL_MEMBERS = 5000;

const cachedCrossings = cached();
const cachedFinals = cached();
let crossingsHeard = 0;

/** The server alone knows which crossings the filters mean, so the stream only says when to ask it again. */
export function noteCrossing() {
  crossingsHeard += 1;
}

/** It changes whenever any final may have. */
export const finalsEdition = (board) => [board.epoch, board.last_close];

export async function refreshBoard(board) {
  await Promise.all([
    refreshFunds(board),
    fillList("clients", clients),
    fillList("members", members),
    fillList("crossings", () => recentCrossings(board)),
    orProblem(() => pastFinals(board)).then((content) => show("finals", content)),
  ]);
  showCommodities(board);
  show("members-title", board.member_level ? `${LEVELS[board.member_level]}s` : "Members");
}

export async function refreshSearch() {
  const q = view().q?.trim();
  if (q) await fillList("found", async () => searchResults(await getList("search", { q }, rowsOf("found"))));
  else show("found");
}

async function refreshFunds(board) {
  const { items: funds } = await getList("blocks", {}, ALL_MEMBERS);
  showTotals(board, funds);
  show("blocks", blocks(funds, board));
  byId("blocks-panel").hidden = Boolean(board.tm);
}

async function clients() {
  const [largest, newly] = await Promise.all([
    getList("exposures", { ...filters(), order: view().order, level: "client" }, rowsOf("clients")),
    getList("newly-charged", filters(), rowsOf("newly") + rowsOf("clients") + 1),
  ]).catch((error) => {
    show("newly");
    throw error;
  });
  show("newly", newlyCharged(newly, largest));
  return standings("clients", largest, "No client to show.");
}

async function members() {
  const page = await getList("exposures", { ...filters(), order: view().order, level: "member" }, rowsOf("members"));
  return standings("members", page, "No member to show.");
}

async function recentCrossings(board) {
  const ask = () => get("crossings", { ...filters(), limit: CROSSINGS_SHOWN });
  return crossings((await cachedCrossings([filters(), board.epoch, crossingsHeard], ask)).items, board);
}

async function pastFinals(board) {
  const count = rowsOf("finals");
  return finals(await cachedFinals([finalsEdition(board), count], () => getList("finals", {}, count)));
}

// An entity's charges at earlier closes, each of which opens that day's workings.

import { finalsEdition } from "./board.js";
import { h, note, section, table } from "./dom.js";
import { counted, day, rupees } from "./format.js";
import { cached, get } from "./link.js";
import { orProblem } from "./panel.js";
import { firstOf, hrefOf, moreLink } from "./view.js";

const cachedCharges = cached();

export async function pastCharges({ cm, tm, client }, board) {
  const asked = { cm, tm, client };
  const content = async () => {
    const { rows, days, unreadable } = await cachedCharges([asked, finalsEdition(board)], () => get("charges", asked));
    const own = rows.filter((row) => row.tm === tm && row.client === client).reverse();
    const page = firstOf("past", own);
    const charged = new Set(own.map((row) => row.date)).size;
    return [
      own.length > 0 && table(["Close", "Commodity", ">Slab", ">Amount"], page.items.map(cells)),
      moreLink("past", page),
      h(
        "p.quiet",
        days.length ? `Charged at ${charged} of ${counted(days.length, "close")}.` : "No day has been closed.",
      ),
      unreadable.map(({ date, error }) => note(`Leaves out ${day(date)}, whose final cannot be read. ${error}`)),
    ];
  };
  return section("History", await orProblem(content));
}

function cells(row) {
  const link = h("a.link", { href: hrefOf(row, row.date), "data-key": `${row.date} ${row.commodity}` }, day(row.date));
  return [[link, row.stale && [" ", h("span.chip.warn", "Stale")]], row.commodity, row.slab, rupees(row.amount)];
}

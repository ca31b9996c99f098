// The drawer: one entity's explanation, chart and what-if, or one final with its reports.

import { chart } from "./chart.js";
import { byId, h, show, table } from "./dom.js";
import { LEVELS, change, codesOf, counted, day, percent, rupees, size } from "./format.js";
import { get, getList } from "./link.js";
import { amountOf, slabBar } from "./standings.js";
import { NO_DETAIL, hrefWith, moreLink, rowsOf, view } from "./view.js";
import { offerWhatIf } from "./what-if.js";

let shown = "";
// A final can be large, and changes only with a close, so it is fetched once for each of these.
let finalShownFor = null;

const subjectOf = (chosen) =>
  Object.keys(NO_DETAIL)
    .map((name) => chosen[name] ?? "")
    .join("\t")
    .trim();

/** Open or close at once, and never leave one entity's figures under another's address. */
export function frameDetail() {
  const subject = subjectOf(view());
  byId("close").href = hrefWith(NO_DETAIL);
  if (subject === shown) return;
  shown = subject;
  finalShownFor = null;
  byId("detail").hidden = !subject;
  show("summary", h("p.quiet", "Loading"));
  show("steps");
  offerWhatIf(null);
  byId("detail").focus();
}

export async function refreshDetail(board) {
  const chosen = view(),
    subject = shown;
  const finalFor = chosen.final && JSON.stringify([board.last_close, rowsOf("reports")]);
  if (!subject || (finalFor && finalFor === finalShownFor)) return;
  let draw;
  try {
    draw = await (chosen.final ? finalDetail(chosen.final) : entityDetail(chosen, board));
  } catch (error) {
    if (!(error.status < 500)) throw error;
    draw = () => [show("summary", h("p.note", error.message)), show("steps")];
  }
  if (subject !== shown) return;
  draw();
  finalShownFor = finalFor;
}

async function entityDetail({ in: commodity, cm, tm, client }, board) {
  const entity = { commodity, cm, tm, client };
  const [explanation, history, contracts] = await Promise.all([
    get("explain", entity),
    get("history", entity),
    client && get("contracts", { commodity }),
  ]);
  const [reckoning] = explanation.commodities;
  return () => {
    show(
      "summary",
      summary(explanation, reckoning),
      h("section", h("h3", "The day's amount"), chart(history, board.running ? board.read_at : null)),
    );
    show("steps", reckoning.steps.map(step), rules(explanation));
    offerWhatIf(client && { reckoning, contracts });
  };
}

function summary(explanation, { standing, notes }) {
  const codes = codesOf(standing);
  const fact = (name, figure) => h("div", h("small", name), h("b", figure));
  return [
    h("h2", h("span.code", codes.at(-1)), ` in ${standing.commodity}`),
    h(
      "p.quiet",
      `${LEVELS[standing.level]} ${codes.join("/")} · ${explanation.status} figure for ${day(explanation.date)}`,
    ),
    h(
      "div.facts",
      fact("Amount", amountOf(standing)),
      standing.change !== null && fact("Since the close", change(standing.change)),
      fact("Share", percent(standing.share)),
      standing.bounds.length > 0 && fact("Slab", standing.slab),
      standing.headroom !== null && fact("Headroom", size(standing.headroom, standing.unit)),
    ),
    standing.bounds.length > 0 && slabBar(standing),
    notes.map((note) => h("p.note", note)),
  ];
}

function step({ title, text, headings, rows }, index) {
  return h(
    "section",
    h("h3", `${index + 1}. ${title}`),
    rows.length > 0 && table(headings, rows),
    text.map((sentence) => h("p", sentence)),
  );
}

function rules({ rulebook, circular, readings }) {
  const used = Object.entries(readings).map(([name, value]) => `${name} = ${value}`);
  return h(
    "section",
    h("h3", "Rules"),
    h("p", `${rulebook}: ${circular}`),
    h("p.quiet", `Readings: ${used.join(", ")}`),
  );
}

async function finalDetail(date) {
  const path = `finals/${encodeURIComponent(date)}`;
  const [final, reports] = await Promise.all([get(path), getList(`${path}/reports`, {}, rowsOf("reports"))]);
  const download = (href, name, remark) =>
    h("a.spread.report", { href, download: name }, h("span.link", name), h("small.figure", remark));
  return () => {
    show(
      "summary",
      h("h2", `Final of ${day(final.date)}`),
      h("p.quiet", `Revision ${final.revision} · applies to ${day(final.applies_to)} · ${final.rulebook}`),
      final.accepted.length > 0 && h("p.note", `Closed in spite of: ${final.accepted.join(", ")}.`),
      final.not_covered.length > 0 && h("p.note", `Not covered by these rules: ${final.not_covered.join(", ")}.`),
      final.warnings.map((warning) => h("p.note", warning)),
    );
    show(
      "steps",
      h(
        "section",
        h("h3", "Reports"),
        download(`api/${path}`, "final.json", counted(final.charges.length, "charge")),
        reports.items.map(({ name, size: bytes }) =>
          download(`api/${path}/reports/${encodeURIComponent(name)}`, name, `${Math.ceil(bytes / 1000)} kB`),
        ),
        moreLink("reports", reports),
      ),
      final.blocks.length > 0 &&
        h(
          "section",
          h("h3", "Blocks"),
          table(
            ["Clearing member", ">Block"],
            final.blocks.map(({ cm, amount }) => [cm, rupees(amount)]),
          ),
        ),
    );
  };
}

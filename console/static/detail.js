// The drawer, which shows one entity, one final or the list behind one alert.

import { byId, h, note, show } from "./dom.js";
import { entityDetail } from "./entity.js";
import { finalDetail } from "./final.js";
import { groupDetail, tradingMemberDetail } from "./limits.js";
import { alertDetail } from "./status.js";
import { NO_DETAIL, SUBJECT, hrefWith, view } from "./view.js";
import { frameWhatIf, offerWhatIf } from "./what-if.js";

let shown = "";
// Where the focus was when the drawer opened. Rows keep their elements, so it is still the same row.
let opener = null;

const subjectOf = (chosen) =>
  Object.keys(SUBJECT)
    .map((name) => chosen[name] ?? "")
    .join("\t")
    .trimEnd();

/** Open or close at once, and never leave one entity's figures under another's address. */
export function frameDetail() {
  const subject = subjectOf(view());
  const drawer = byId("detail");
  byId("close").href = hrefWith(NO_DETAIL);
  frameWhatIf();
  if (subject === shown) return;
  const hadFocus = drawer.contains(document.activeElement) || document.activeElement === document.body;
  if (!hadFocus) opener = document.activeElement;
  shown = subject;
  drawer.hidden = !subject;
  draw({ summary: h("p.quiet", "Loading") });
  drawer.scrollTo(0, 0);
  if (subject) drawer.focus();
  else if (hadFocus) opener?.focus({ preventScroll: true });
}

export async function refreshDetail(board) {
  const chosen = view();
  const subject = shown;
  if (!subject || (board.status === "stale" && !chosen.alert)) return;
  const parts = await partsOf(chosen, board).catch((error) => {
    if (!error.status) throw error;
    return { summary: note(error.message) };
  });
  if (subject === shown) draw(parts);
}

function partsOf(chosen, board) {
  if (chosen.alert) return alertDetail(chosen.alert, board);
  if (chosen.group) return groupDetail(chosen.group);
  if (chosen.limits_in) return tradingMemberDetail(chosen);
  return chosen.final ? finalDetail(chosen.final, board) : entityDetail(chosen, board);
}

function draw({ summary, extras, steps, whatIf }) {
  show("summary", summary);
  show("extras", extras);
  show("steps", steps);
  offerWhatIf(whatIf);
}

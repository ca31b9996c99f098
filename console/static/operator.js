// An operator's forms. Each leaves a request for the watcher, whose outcome the view of the night then shows.

import { byId, h, show, step } from "./dom.js";
import { post } from "./link.js";
import { problem } from "./panel.js";

const ONLY_READING = "To upload files or accept a cause, sign in with an operator's token.";
const LEFT = "It is with the watcher. Its outcome is under Requests.";

let mostBytes = Infinity;

export function offerForms({ watcher, operator, upload_bytes }, board) {
  mostBytes = upload_bytes;
  byId("operator-forms").hidden = !(watcher && operator);
  show("operator", operator ? `as ${operator}` : "");
  show("only-reading", watcher && !operator && h("p.empty", ONLY_READING));
  const date = watcher?.nights[0]?.date ?? board.date ?? "";
  // A field that somebody has typed in keeps its own value.
  for (const field of byId("operator-forms").querySelectorAll("[name=date][required]")) field.defaultValue = date;
}

/** It is keyed by what was found, so that no tick or reason is carried over to another refusal. */
export function acceptanceForm({ date, refusals }, acceptable) {
  if (!refusals.length || !refusals.every(({ cause }) => acceptable.includes(cause))) return null;
  return h(
    "form.accept",
    { "data-to": "acceptance", "data-key": JSON.stringify(refusals) },
    h("input", { type: "hidden", name: "date", value: date }),
    refusals.map(({ cause }) => tick("cause", cause, `Accept ${cause}`)),
    h("label", "Reason, for the record", h("input", { name: "reason", required: "", maxlength: 500 })),
    h("button.primary", "Close in spite of it"),
    h("output", { "data-keeps": "" }),
  );
}

async function submit(form) {
  const [button, output] = [form.querySelector("button"), form.querySelector("output")];
  const body = new FormData(form);
  button.disabled = true;
  output.replaceChildren(h("p.quiet", "Sending"));
  try {
    requireSmallEnough(body.getAll("file"));
    const answer = await post(`tonight/${form.dataset.to}`, body);
    if (form.elements.seen && !body.get("seen")) return showEffect(form, answer);
    form.reset();
    output.replaceChildren(h("p.down", LEFT));
  } catch (error) {
    output.replaceChildren(problem(error, form));
  } finally {
    button.disabled = false;
  }
}

function requireSmallEnough(files) {
  if (files.reduce((bytes, file) => bytes + file.size, 0) > mostBytes)
    throw new Error(`An upload is at most ${mostBytes / 2 ** 20} MiB. Give fewer files at a time, or zip them.`);
}

const tick = (name, value, words) =>
  h("label.tick", h("input", { type: "checkbox", name, value, required: "" }), words);

/** A circular is imported only by a second press, which names the effect that was seen. */
function showEffect(form, { steps, unconfirmed, seen }) {
  const confirmation = ({ name, what }) => tick("confirm", name, `${name} really ${what}`);
  form.querySelector("output").replaceChildren(...steps.map(step), ...unconfirmed.map(confirmation));
  aimAt(form, seen);
}

function aimAt(form, seen) {
  form.elements.seen.value = seen ?? "";
  form.dataset.to = seen ? "circular" : "circular/effect";
  form.querySelector("button").textContent = seen ? "Import it" : "Show its effect";
}

byId("tonight").addEventListener("submit", (event) => {
  event.preventDefault();
  submit(event.target);
});
byId("circular").addEventListener("reset", () => aimAt(byId("circular"), null));
byId("circular").elements.file.addEventListener("change", () => {
  aimAt(byId("circular"), null);
  byId("circular").querySelector("output").replaceChildren();
});

// Each part of the page is fetched by itself, so that a refusal of one leaves the others standing.

import { h, show } from "./dom.js";

/** A refusal names parameters, and a form's user knows them by their labels. */
export function problem(error, form) {
  const labelled = (quoted, name) => {
    const label = form?.querySelector(`[name=${name}], [data-for~=${name}]`)?.closest("label");
    return label ? `“${label.firstChild.textContent.trim()}”` : quoted;
  };
  return h("p.problem", error.message.replace(/`([a-z_]+)`/g, labelled));
}

/** The content, or else the server's reason for refusing it. Only a lost connection is the whole page's trouble. */
export async function orProblem(content) {
  try {
    return await content();
  } catch (error) {
    if (!error.status) throw error;
    return problem(error);
  }
}

/** For the board's own lists. A refusal there is either a mistake in the address, or the whole page's trouble. */
export async function fillList(id, content) {
  try {
    show(id, await content());
  } catch (error) {
    if (!(error.status < 500)) throw error;
    show(id, h("p.empty.problem", `${error.message} `, h("a.link", { href: "#" }, "Show everything")));
  }
}

// Building and updating the page. Text only ever becomes text nodes, so a code such as <script> is shown as it is.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

/** `h("a.row.more", {href}, "text", child)`. The attributes may be left out, and empty children are dropped. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = ["svg", "path"].includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) setAttribute(element, name, value);
  element.append(...present(content));
  return element;
}

/** Make a container hold these children, changing only what differs, so that focus, scroll and selection survive. */
export function show(id, ...children) {
  patchChildren(
    byId(id),
    present(children).map((child) => (child instanceof Node ? child : new Text(child))),
  );
}

export const empty = (...message) => h("p.empty", message);
export const note = (...message) => h("p.note", message);
export const section = (title, ...content) => h("section", h("h3", title), content);
export const fact = (name, figure) => h("div", h("small", name), h("b", figure));

/** Fill a form's fields from `values`, or else with their defaults. */
export function fillForm(form, values) {
  for (const field of form.querySelectorAll("input, select")) {
    const fallback = field.defaultValue ?? (field.querySelector("[selected]") ?? field.options[0])?.value ?? "";
    const value = values[field.name] ?? fallback;
    if (field.value !== value) field.value = value;
  }
}

/** A heading that starts with '>' is that of a column of figures. */
export function table(headings, rows) {
  const cell = (tag, text, column) => h(headings[column].startsWith(">") ? `${tag}.figure` : tag, text);
  const head = h(
    "tr",
    headings.map((heading, column) => cell("th", heading.replace(/^>/, ""), column)),
  );
  const body = rows.map((row) =>
    h(
      "tr",
      row.map((text, column) => cell("td", text, column)),
    ),
  );
  return h("div.scroll", h("table", h("thead", head), h("tbody", body)));
}

/** A part of an answer as the desk has worded it, which the commands print too. */
export function step({ title, text, headings, rows }) {
  const sentences = text.map((sentence) => h("p", sentence));
  return section(title, rows.length > 0 && table(headings, rows), sentences);
}

function present(content) {
  return content.flat(Infinity).filter((child) => child || child === 0);
}

function setAttribute(element, name, value) {
  // The content security policy allows a style to be set as a property, but not as an attribute.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

/** A child with a `data-key` keeps its own element wherever it moves, so that the focus stays on the same client. */
function patchChildren(parent, wanted) {
  const keyOf = (node) => node.dataset?.key;
  const olds = [...parent.childNodes];
  const keyed = new Map(olds.filter(keyOf).map((old) => [keyOf(old), old]));
  const unkeyed = olds.filter((old) => !keyOf(old));
  const children = wanted.map((node) => {
    const old = keyOf(node) ? keyed.get(keyOf(node)) : unkeyed.shift();
    keyed.delete(keyOf(node));
    if (old?.nodeName !== node.nodeName) return node;
    if (!old.isEqualNode(node)) patch(old, node);
    return old;
  });
  const kept = new Set(children);
  for (const old of olds) if (!kept.has(old)) old.remove();
  children.forEach((child, index) => {
    // Moving an element takes the focus from it, so those in its way are moved instead.
    if (child.contains(document.activeElement))
      while (parent.childNodes[index] !== child) parent.childNodes[index].remove();
    else if (parent.childNodes[index] !== child) parent.insertBefore(child, parent.childNodes[index] ?? null);
  });
}

/** An element with `data-keeps` has children of its own making. */
function patch(old, node) {
  if (old instanceof Text) {
    old.data = node.data;
    return;
  }
  for (const { name } of [...old.attributes]) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) setAttribute(old, name, value);
  if (!("keeps" in old.dataset)) patchChildren(old, [...node.childNodes]);
}

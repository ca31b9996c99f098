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

export const empty = (message) => h("p.empty", message);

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

function present(content) {
  return content.flat(Infinity).filter((child) => child || child === 0);
}

function setAttribute(element, name, value) {
  // The content security policy allows a style to be set as a property, but not as an attribute.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

function patchChildren(parent, wanted) {
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (!old.isEqualNode(node)) patch(old, node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function patch(old, node) {
  if (old instanceof Text) {
    old.data = node.data;
    return;
  }
  for (const { name } of [...old.attributes]) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) setAttribute(old, name, value);
  patchChildren(old, [...node.childNodes]);
}

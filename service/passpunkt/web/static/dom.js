// Builds the parts of both pages. Everything is built from nodes, never from markup, so users' text stays text.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const DOWNLOAD_LIFETIME_MS = 60_000;

export const byId = (id) => document.getElementById(id);

export function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
}

/** Returns a new HTML element. Its children are nodes or texts. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  setAttributes(node, attributes);
  node.append(...children);
  return node;
}

/** Returns a new SVG element. Its children are nodes or texts. */
export function svgElement(tag, attributes = {}, ...children) {
  const node = document.createElementNS(SVG_NAMESPACE, tag);
  setAttributes(node, attributes);
  node.append(...children);
  return node;
}

/** Returns a button that submits no form. */
export function button(text, onClick, attributes = {}) {
  const node = element("button", { type: "button", ...attributes }, text);
  node.addEventListener("click", onClick);
  return node;
}

/** Returns a paragraph in small print. */
export const hint = (text) => element("p", { class: "hint" }, text);

/**
 * Returns a table in a frame that can be scrolled by keyboard. `label` names it for screen readers.
 *
 * A cell is a node or any value, and is empty for null. With `wrap`, long cells take several lines. The columns whose
 * indices are in `coordinateColumns` stand out.
 */
export function table(label, header, rows, { wrap = false, coordinateColumns = [] } = {}) {
  function cell(value, column) {
    const attributes = coordinateColumns.includes(column) ? { class: "coordinate" } : {};
    return element("td", attributes, value instanceof Node ? value : String(value ?? ""));
  }

  const node = element("table", wrap ? { class: "wrap" } : {});
  if (header.length) node.append(element("tr", {}, ...header.map((title) => element("th", { scope: "col" }, title))));
  node.append(...rows.map((row) => element("tr", {}, ...row.map(cell))));
  return element("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label }, node);
}

/** Makes the browser download a blob under this file name. */
export function saveAs(blob, fileName) {
  const link = element("a", { href: URL.createObjectURL(blob), download: fileName });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_LIFETIME_MS);
}

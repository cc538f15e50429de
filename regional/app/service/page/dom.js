// Builds elements. Strings always become text nodes, so no name from a study or a file is ever read as markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  return fill(node, children);
}

/** Replace a node's children. Lists are flattened; null, false and "" are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false && child !== ""));
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const note = (...text) => html("p", { class: "note" }, text);

export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;

export const problem = (error) => html("p", { class: "problem", role: "alert" }, error.message);

/** The first cell of a row heads it, and the last cell of a short row spans the columns that remain. */
export function table(header, rows, attributes = {}) {
  const cell = (content, place, row) => {
    if (!place) return html("th", { scope: "row" }, content);
    const spare = place === row.length - 1 ? header.length - row.length : 0;
    return html("td", { colspan: spare > 0 && spare + 1 }, content);
  };
  const head = header.length > 0 && html("thead", {}, html("tr", {}, header.map((name) => html("th", { scope: "col" }, name))));
  const body = html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell))));
  return html("div", { class: "scroll" }, html("table", attributes, head, body));
}

/** Typed visits are sent as a file whose first line is its header, and the page has no flags. */
const forPage = (message) =>
  message
    .replace("with --recent", "under Measure")
    .replace(/In measurements\.csv, line (\d+)/, (_, line) => (byId("typed").hidden ? `Line ${line}` : `Visit ${line - 1}`));

export function warningList(warnings) {
  const item = ({ message, severity }) =>
    html("li", { class: severity }, html("b", {}, severity === "note" ? "Note. " : "Do not rely on this. "), sentence(forPage(message)));
  return warnings.length > 0 && html("ul", { class: "warnings" }, warnings.map(item));
}

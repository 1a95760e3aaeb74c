// Building elements. Strings always become text nodes, so no id is ever read as markup.

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  return fill(element, children);
}

/** An attribute whose value is a function is a listener for the event of that name. */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces the children. Lists may nest; null, undefined and false are skipped. */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) element.append(child);
  return element;
}

export function line([x1, y1], [x2, y2], attributes = {}, ...children) {
  return svg("line", { x1, y1, x2, y2, ...attributes }, children);
}

export function cross([x, y], attributes = {}) {
  return svg("path", { d: `M${x - 4},${y - 4}l8,8m0,-8l-8,8`, class: "loss", ...attributes });
}

/** A triangle with its tip at `to`, pointing away from `from`. */
export function arrowhead(from, to, size, attributes = {}) {
  const degrees = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
  const d = `M0,0l${-size},${size * 0.45}v${-size * 0.9}z`;
  return svg("path", { d, transform: `translate(${to}) rotate(${degrees})`, ...attributes });
}

/** The first `textColumns` are set left and the rest right. A row is a list of cells. */
export function table(header, rows, textColumns = 1) {
  const cells = (tag, row) => row.map((cell, i) => html(tag, { class: i >= textColumns && "number" }, cell));
  const body = rows.map((row) => html("tr", {}, cells("td", row)));
  return html("table", {}, html("thead", {}, html("tr", {}, cells("th", header))), html("tbody", {}, body));
}

export const plainButton = (text, click) => html("button", { type: "button", class: "plain", click }, text);

/** Options whose values are positions in `names`, after one that stands for no choice. */
export function options(none, names) {
  return [html("option", { value: "" }, none), names.map((name, i) => html("option", { value: i }, name))];
}

export const chosenIn = (select) => (select.value === "" ? null : Number(select.value));

/** A small picture for a legend, 20 by 12. */
export const icon = (...shapes) => svg("svg", { class: "swatch", "aria-hidden": "true" }, shapes);

export const swatch = (stroke, attributes = {}) =>
  icon(line([0, 6], [20, 6], { stroke, "stroke-width": 4, ...attributes }));

export const legendItem = (...children) => html("li", {}, children);

/** Where the pointer is, in an element's own pixels. */
export function pointerIn(element, event) {
  const box = element.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

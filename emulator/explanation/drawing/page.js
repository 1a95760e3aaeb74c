// Pans and zooms the map, and shows on it what is picked from a list.
"use strict";

const byId = (id) => document.getElementById(id);
const map = byId("map");
const nodes = [...map.querySelectorAll(".node")];
const place = (node) => node.transform.baseVal[0].matrix;
// The middle of what is seen, and the length of one pixel, in the units of the drawing.
const view = { x: 0, y: 0, pixel: 1 };

function draw() {
  const [width, height] = [map.clientWidth * view.pixel, map.clientHeight * view.pixel];
  map.setAttribute("viewBox", [view.x - width / 2, view.y - height / 2, width, height].join(" "));
  map.style.setProperty("--pixel", view.pixel);
  drawScale();
  hideCrowdedNames();
}

function drawScale() {
  const perPixel = view.pixel * map.dataset.metres;
  const power = 10 ** Math.floor(Math.log10(120 * perPixel));
  const metres = [5, 2, 1].map((step) => step * power).find((length) => length <= 120 * perPixel);
  byId("scale").style.width = `${metres / perPixel}px`;
  byId("scale").textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
}

// Names take cells of a grid, the picked nodes and the gateways first. One that finds a cell taken is hidden.
function hideCrowdedNames() {
  const taken = new Set();
  const cells = (node, from, to) => {
    const [x, y] = [place(node).e / view.pixel, place(node).f / view.pixel];
    const found = [];
    for (let dx = from; dx <= to; dx += 4) {
      for (const dy of [-4, 0, 4]) found.push(`${Math.round((x + dx) / 4)} ${Math.round((y + dy) / 4)}`);
    }
    return found;
  };
  const picked = nodes.filter((node) => node.classList.contains("picked"));
  for (const node of picked.length ? picked : nodes) cells(node, -4, 4).forEach((cell) => taken.add(cell));
  for (const node of new Set([...picked, ...[...nodes].reverse()])) {
    const wanted = cells(node, 12, 10 + 7 * node.querySelector("text").textContent.length);
    if (!node.classList.toggle("crowded", wanted.some((cell) => taken.has(cell)))) {
      wanted.forEach((cell) => taken.add(cell));
    }
  }
}

function fit(shown) {
  const [xs, ys] = [shown.map((node) => place(node).e), shown.map((node) => place(node).f)];
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const pixel = Math.max((right - left) / (map.clientWidth - 140), (bottom - top) / (map.clientHeight - 100));
  Object.assign(view, { x: (left + right) / 2, y: (top + bottom) / 2, pixel: pixel > 0 ? pixel : view.pixel });
  draw();
}

function zoom(factor, dx = 0, dy = 0) {
  const pixel = Math.min(Math.max(view.pixel * factor, 1e-3), 20);
  view.x += dx * (view.pixel - pixel);
  view.y += dy * (view.pixel - pixel);
  view.pixel = pixel;
  draw();
}

function pick(item) {
  document.querySelectorAll(".picked").forEach((element) => element.classList.remove("picked"));
  const shapes = (item?.dataset.shapes ?? "").split(" ").map(byId).filter(Boolean);
  for (const element of item ? [item, ...shapes] : []) element.classList.add("picked");
  const shown = shapes.filter((shape) => shape.matches(".node"));
  fit(shown.length ? shown : nodes);
}

for (const item of document.querySelectorAll("li")) {
  item.onclick = () => pick(item);
  item.onkeydown = (event) => event.key === "Enter" && pick(item);
}
byId("whole").onclick = () => pick(null);
byId("closer").onclick = () => zoom(1 / 2);
byId("further").onclick = () => zoom(2);
map.onwheel = (event) => {
  event.preventDefault();
  const box = map.getBoundingClientRect();
  const [dx, dy] = [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2];
  zoom(event.deltaY > 0 ? 1.25 : 0.8, dx, dy);
};
map.onpointermove = (event) => {
  if (!event.buttons) return;
  view.x -= event.movementX * view.pixel;
  view.y -= event.movementY * view.pixel;
  draw();
};
window.onresize = draw;
fit(nodes);

// Pans and zooms the map, by mouse and by touch, and finds room for the nodes' names.
"use strict";

const byId = (id) => document.getElementById(id);
const map = byId("map");
const nodes = [...map.querySelectorAll(".node")];
const place = (node) => node.transform.baseVal[0].matrix;
// The middle of what is seen, and the length of one pixel, in the units of the drawing.
const view = { x: 0, y: 0, pixel: 1 };

// Where a node is, in pixels from the middle of the map.
const onScreen = (node) => [(place(node).e - view.x) / view.pixel, (place(node).f - view.y) / view.pixel];

function fromMiddle({ clientX, clientY }) {
  const box = map.getBoundingClientRect();
  return [clientX - box.x - box.width / 2, clientY - box.y - box.height / 2];
}

function draw() {
  const [width, height] = [map.clientWidth * view.pixel, map.clientHeight * view.pixel];
  map.setAttribute("viewBox", [view.x - width / 2, view.y - height / 2, width, height].join(" "));
  map.style.setProperty("--pixel", view.pixel);
  drawScale();
  placeNames();
}

function drawScale() {
  const perPixel = view.pixel * map.dataset.metres;
  if (!perPixel) return byId("scale").replaceChildren("not to scale");
  const power = 10 ** Math.floor(Math.log10(100 * perPixel));
  const metres = [5, 2, 1].map((step) => step * power).find((length) => length <= 100 * perPixel);
  byId("scale").style.width = `${metres / perPixel}px`;
  byId("scale").textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
}

// Each name takes the first free spot beside its node; picked nodes and gateways choose first. A picked
// node may also look above and below, and always shows its name. Any other that finds no room hides it.
function placeNames() {
  const taken = new Set();
  const cells = (x, y, width) => {
    const found = [];
    for (let column = Math.round(x / 6); column <= Math.round((x + width) / 6); column++) {
      found.push(column * 4096 + Math.round((y - 3) / 6), column * 4096 + Math.round((y + 3) / 6));
    }
    return found;
  };
  const [right, bottom] = [map.clientWidth / 2, map.clientHeight / 2];
  const seen = nodes.filter((node) => onScreen(node).every((at, axis) => Math.abs(at) <= [right, bottom][axis]));
  const picked = seen.filter((node) => node.classList.contains("picked"));
  for (const [x, y] of (picked.length ? picked : seen).map(onScreen)) {
    cells(x - 3, y, 6).forEach((cell) => taken.add(cell));
  }
  nodes.forEach((node) => node.classList.add("crowded"));
  for (const node of new Set([...picked, ...seen.reverse()])) {
    const [[x, y], text, wanted] = [onScreen(node), node.querySelector("text"), picked.includes(node)];
    const width = (wanted ? 8 : 7) * text.textContent.length;
    const spots = (wanted ? [0, -14, 14, -28, 28, -42, 42] : [0]).flatMap((dy) => [[11, dy], [-11 - width, dy]]);
    const isFree = ([dx, dy]) =>
      x + dx >= -right && x + dx + width <= right && !cells(x + dx, y + dy, width).some((c) => taken.has(c));
    const spot = spots.find(isFree) ?? (wanted && spots[0]);
    if (!spot) continue;
    cells(x + spot[0], y + spot[1], width).forEach((cell) => taken.add(cell));
    text.setAttribute("text-anchor", spot[0] > 0 ? "start" : "end");
    text.setAttribute("x", 10 * Math.sign(spot[0]));
    text.setAttribute("y", spot[1] + 4);
    node.classList.remove("crowded");
  }
}

// Nodes that are all at one spot keep the present scale.
function fit(shown) {
  const [xs, ys] = [shown.map((node) => place(node).e), shown.map((node) => place(node).f)];
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const [width, height] = [Math.max(map.clientWidth - 140, 100), Math.max(map.clientHeight - 120, 100)];
  const pixel = Math.max((right - left) / width, (bottom - top) / height);
  Object.assign(view, { x: (left + right) / 2, y: (top + bottom) / 2, pixel: pixel > 0 ? pixel : view.pixel });
  draw();
}

// Scales the map by `factor`, and moves what was at the pixel `from` to the pixel `to`.
function move(factor, from = [0, 0], to = from) {
  const pixel = Math.min(Math.max(view.pixel * factor, 1e-4), 20);
  view.x += from[0] * view.pixel - to[0] * pixel;
  view.y += from[1] * view.pixel - to[1] * pixel;
  view.pixel = pixel;
  draw();
}

// The nodes at the spot nearest to a click, if one is within a finger's width.
function nodesAt(event) {
  const [x, y] = fromMiddle(event);
  const away = nodes.map(onScreen).map((at) => Math.hypot(at[0] - x, at[1] - y));
  const nearest = Math.min(...away);
  return nodes.filter((_, index) => nearest < 22 && away[index] < nearest + 1);
}

byId("closer").onclick = () => move(1 / 2);
byId("further").onclick = () => move(2);

// Where the lists stand below the map, the wheel has to scroll the page. A touchpad's pinch sets `ctrlKey`.
const stacked = matchMedia("(max-width: 800px)");
map.onwheel = (event) => {
  if (stacked.matches && !event.ctrlKey) return;
  event.preventDefault();
  move(event.deltaY > 0 ? 1.25 : 0.8, fromMiddle(event));
};

// How far the mouse has dragged the map since it was pressed. A drag is no click.
let dragged = 0;
map.onpointerdown = () => (dragged = 0);
map.onpointermove = (event) => {
  if (!event.buttons || event.pointerType === "touch") return;
  dragged += Math.hypot(event.movementX, event.movementY);
  move(1, [0, 0], [event.movementX, event.movementY]);
};

// The middle between two fingers, and how far apart they are.
function grip({ touches }) {
  if (touches.length !== 2) return null;
  const [[x1, y1], [x2, y2]] = [...touches].map(fromMiddle);
  return { middle: [(x1 + x2) / 2, (y1 + y2) / 2], span: Math.hypot(x2 - x1, y2 - y1) || 1 };
}
let held = null;
for (const type of ["touchstart", "touchmove", "touchend"]) {
  const follow = (event) => {
    const [before, now] = [held, grip(event)];
    held = now;
    if (now && event.cancelable) event.preventDefault();
    if (now && before) move(before.span / now.span, before.middle, now.middle);
  };
  map.addEventListener(type, follow, { passive: false });
}

new ResizeObserver(draw).observe(map);
fit(nodes);

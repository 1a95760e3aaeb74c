// The network at the slider's time. It can be zoomed and dragged; a click chooses a link or a node.

import { bottlenecksOf } from "report/core/bottlenecks.js";
import { chosenIn, fill, html, pointerIn, svg } from "report/core/dom.js";
import { clipped, count, ms } from "report/core/format.js";
import { clamp, latest } from "report/core/lists.js";
import { nodePrices, pricedCommodities } from "report/core/prices.js";
import { worldAt } from "report/core/world.js";
import { blameLayer, blameList } from "report/panels/map/blame.js";
import { conflictLayer, linkFacts } from "report/panels/map/conflicts.js";
import { legend, scaleBar } from "report/panels/map/key.js";
import * as layers from "report/panels/map/layers.js";
import { place } from "report/panels/map/placement.js";
import { bottleneckLayer, bottleneckList, nodeLayer } from "report/panels/map/prices.js";

const LAYERS = ["prices", "blame", "node-prices", "links", "frames", "flows", "conflicts", "losses", "lengths", "nodes"];
/** The layers that step back for a chosen link's conflicts, or for the blame. */
const TRAFFIC = ["prices", "node-prices", "flows", "frames", "losses"];
/** In pixels. */
const [NODE_REACH, LINK_REACH, SHORTEST_DRAG, SCALE_BAR] = [8, 10, 4, 18];

export function map(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const drawing = part(".drawing");
  const ticked = (name) => part(`[name=${name}]`).checked;
  const layer = Object.fromEntries(LAYERS.map((name) => [name, svg("g", { class: name })]));
  const [scene, scale] = [svg("g", {}, Object.values(layer)), svg("g")];
  const camera = { zoom: 1, shift: [0, 0] };
  const scales = layers.scalesOf(run);
  const waypoints = Object.values(run.moves.of).flatMap((legs) => legs.flatMap((leg) => [leg.from, leg.to]));
  const changing = run.moves.seen + run.linkChanges.seen > 0;
  const hasHomes = run.services.some(({ home }) => home !== undefined);
  /** The latest of each kind of record that the network's layers show. */
  const records = () => [run.faults, run.states.kept, hasHomes ? run.rounds.kept : []].map((list) => latest(list, view.ms));
  let [placed, world, drawnFor] = [null, null, []];
  fill(drawing, scene, scale);
  part("[name=blame]").parentNode.hidden = !run.blame?.nodes.length;
  part("[name=prices]").parentNode.hidden = !run.prices.length;
  // Nodes that move are drawn where they are, or they would push the others about.
  if (run.moves.seen) Object.assign(part("[name=exact]"), { checked: true, disabled: true });

  function pan(shift) {
    camera.shift = shift;
    scene.setAttribute("transform", `translate(${shift})`);
  }

  function layOut() {
    const size = [drawing.clientWidth, drawing.clientHeight - SCALE_BAR];
    placed = place(run.nodes.map(({ x, y }) => [x, y]), waypoints, size, camera.zoom, ticked("exact"));
    fill(scale, !run.settings.network?.interference_hops && scaleBar(placed, drawing.clientHeight));
    drawNetwork();
    drawFrames();
  }

  function drawNetwork() {
    [world, drawnFor] = [worldAt(run, view.ms), records()];
    if (run.moves.seen) placed.points = world.positions.map(placed.pixelOf);
    const [state, blamed] = [latest(run.states.kept, view.ms), ticked("blame")];
    const bottlenecks = ticked("prices") ? bottlenecksOf(run, world, state, view) : [];
    const chosen = bottlenecks.filter(({ key }) => key === view.bottleneck);
    const atNodes = state && view.commodity !== null && !blamed ? nodePrices(run, world, state, view) : null;
    fill(layer.links, layers.links(run, placed, world), layers.courses(placed, world));
    fill(layer.lengths, placed.shortened && layers.longLinks(run, placed));
    fill(layer.nodes, layers.nodes(run, placed, world, view, atNodes));
    fill(layer.conflicts, view.link !== null && conflictLayer(run, placed, world, view.link));
    fill(layer.prices, bottleneckLayer(run, placed, chosen.length ? chosen : bottlenecks));
    fill(layer.blame, blamed && blameLayer(run, placed));
    fill(layer["node-prices"], atNodes && nodeLayer(run, placed, atNodes, run.commodities[view.commodity]));
    fill(layer.flows, ticked("flows") && state && layers.flows(run, placed, world, state, view, scales));
    fill(part(".legend"), legend(run, view, scales, { bottlenecks, atNodes, blamed }));
    part(".ranking").hidden = !blamed && !(ticked("prices") && run.prices.length);
    fill(part(".ranking"), blamed ? blameList(run) : bottleneckList(bottlenecks, view));
    for (const name of TRAFFIC) layer[name].classList.toggle("dimmed", view.link !== null || blamed);
  }

  function drawFrames() {
    fill(layer.frames, ticked("frames") && layers.frames(run, placed, view.ms));
    fill(layer.losses, ticked("losses") && layers.losses(run, placed, view.ms));
    part(".note").textContent = ticked("blame")
      ? "Blame is summed over the run, or over the times given to fairmesh view. It does not follow the slider."
      : notes(run, view, placed).filter(Boolean).join(" ");
  }

  function followTime() {
    if (changing || records().some((record, i) => record !== drawnFor[i])) drawNetwork();
    drawFrames();
  }

  /** Keeps the point at `pixel` where it is. */
  function zoom(factor, pixel = [drawing.clientWidth / 2, drawing.clientHeight / 2]) {
    const ratio = clamp(camera.zoom * factor, 1, 4096) / camera.zoom;
    camera.zoom *= ratio;
    pan(camera.zoom === 1 ? [0, 0] : pixel.map((at, axis) => at - (at - camera.shift[axis]) * ratio));
    layOut();
  }

  function choose(pixel) {
    const point = pixel.map((at, axis) => at - camera.shift[axis]);
    const node = nearest(placed.points, (at) => Math.hypot(at[0] - point[0], at[1] - point[1]), NODE_REACH);
    const away = (each, index) => (world.exists(index) ? distanceTo(layers.lane(placed, each), point) : Infinity);
    const link = nearest(run.links, away, LINK_REACH);
    if (node === null) view.set({ link: link === view.link ? null : link });
    else
      view.set({
        nodes: view.nodes.includes(node)
          ? view.nodes.filter((other) => other !== node)
          : [...view.nodes, node],
      });
  }

  view.on(["width"], layOut);
  view.on(["link", "nodes", "hidden", "commodity", "bottleneck"], drawNetwork);
  view.on(["ms"], followTime);
  commodityChoice(part("[name=commodity]"), run, view);
  linkFacts(part("#link"), run, view);
  for (const box of panel.querySelectorAll("[type=checkbox]")) box.addEventListener("change", layOut);
  part(".closer").addEventListener("click", () => zoom(2));
  part(".further").addEventListener("click", () => zoom(0.5));
  part(".fit").addEventListener("click", () => zoom(0));
  part(".enlarge").addEventListener("click", (event) => {
    event.target.setAttribute("aria-pressed", panel.classList.toggle("wide"));
    zoom(0);
    view.set({ width: view.width });
  });
  listenToPointer(drawing, camera, { pan, zoom, choose });
}

function commodityChoice(select, run, view) {
  select.addEventListener("change", () => view.set({ commodity: chosenIn(select) }));
  view.on(["commodity", "hidden"], () => {
    const priced = pricedCommodities(run, view);
    select.hidden = !priced.length;
    fill(
      select,
      html("option", { value: "" }, "no node prices"),
      priced.map(({ id, index }) => html("option", { value: index }, `node prices for ${clipped(id, 16)}`)),
    );
    select.value = view.commodity ?? "";
  });
}

/** The wheel zooms only with Ctrl, which is also how a pinch arrives, so that the page still scrolls. */
function listenToPointer(drawing, camera, { pan, zoom, choose }) {
  let grip = null;
  drawing.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    grip = { at: pointerIn(drawing, event), shift: camera.shift, dragged: false };
    drawing.setPointerCapture(event.pointerId);
  });
  drawing.addEventListener("pointermove", (event) => {
    if (!grip) return;
    const moved = pointerIn(drawing, event).map((at, axis) => at - grip.at[axis]);
    grip.dragged ||= Math.hypot(...moved) > SHORTEST_DRAG;
    if (grip.dragged) pan(grip.shift.map((from, axis) => from + moved[axis]));
  });
  drawing.addEventListener("pointerup", () => {
    if (grip && !grip.dragged) choose(grip.at);
    grip = null;
  });
  drawing.addEventListener("pointercancel", () => (grip = null));
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(2 ** clamp(-event.deltaY / 100, -0.5, 0.5), pointerIn(drawing, event));
  };
  drawing.addEventListener("wheel", onWheel, { passive: false });
}

function nearest(list, distance, reach) {
  let [found, least] = [null, reach];
  list.forEach((entry, index) => {
    const away = distance(entry, index);
    if (away < least) [found, least] = [index, away];
  });
  return found;
}

function distanceTo([[ax, ay], [bx, by]], [x, y]) {
  const [dx, dy] = [bx - ax, by - ay];
  const along = clamp(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(ax + along * dx - x, ay + along * dy - y);
}

function notes(run, view, placed) {
  const state = latest(run.states.kept, view.ms);
  return [
    state ? `Flows and prices as of ${ms(state.ms)}, in round ${count(state.round)}.` : "No flows are recorded by this time.",
    run.prices.some((price) => price.of === "rows") && "The price of a clique or of radios glows round the node that owns it.",
    !run.events.covers(view.ms) && "Frames at this time were thinned out.",
    run.settings.network?.interference_hops && "Interference is by hops, so positions are for drawing only.",
    placed.shortened && "Long empty stretches are drawn shorter.",
    placed.moved > 0 && `${count(placed.moved)} crowded nodes are moved apart; zoom in for more.`,
  ];
}

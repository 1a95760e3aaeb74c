// The names of the nodes, as many as fit without covering each other.

import { svg } from "report/core/dom.js";
import { clipped } from "report/core/format.js";

const [LETTER, SMALL_LETTER, LINE, CELL] = [7.2, 5.8, 10, 4];
/** The square pixels of map that each node needs for every line under its name. */
const AREA_A_LINE = 7000;
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
];

/**
 * Each name takes a free side of its node, with the lines of `details(node)` under it if there is room for them.
 * Only an `important` one may cover another node.
 */
export function labels(run, { points, radius, crowded, size }, world, important, chosen, details) {
  const dotted = new Set(
    points.flatMap(([x, y]) => cellsOf([x - radius, y - radius], 2 * radius - 2, 2 * radius - 2)),
  );
  const written = new Set();
  const clutter = clutterOfSides(run, points, world);

  function label(node, lines) {
    const [[x, y], text] = [points[node], clipped(run.nodes[node].id, 18)];
    const width = Math.max(LETTER * text.length, ...lines.map((each) => SMALL_LETTER * each.length));
    const [height, gap] = [LINE + (LINE + 1) * lines.length, radius + (run.nodes[node].uplink_mbps ? 7 : 4)];
    const corners = [...SIDES.keys()]
      .sort((a, b) => clutter[node][a] - clutter[node][b])
      .map((side) => SIDES[side])
      .map(([dx, dy]) => [x + dx * (gap + width / 2) - width / 2, y + dy * (gap + height / 2) - height / 2])
      .filter(([left, top]) => left >= 0 && top >= 0 && left + width <= size[0] && top + height <= size[1]);
    const avoids = (taken) => (corner) => !cellsOf(corner, width, height).some((cell) => taken.has(cell));
    const unwritten = corners.filter(avoids(written));
    const corner = unwritten.find(avoids(dotted)) ?? (!lines.length && important.has(node) && unwritten[0]);
    if (!corner) return lines.length ? label(node, lines.slice(0, -1)) : null;
    for (const cell of cellsOf([corner[0] - 2, corner[1] - 1], width + 4, height + 2)) written.add(cell);
    const style = { class: "label", "text-anchor": "middle", "font-weight": important.has(node) && 700 };
    const middle = corner[0] + width / 2;
    const under = lines.map((each) => svg("tspan", { x: middle, dy: LINE + 1 }, each));
    return svg("text", { x: middle, y: corner[1] + LINE - 1, ...style }, text, under);
  }

  const mostLines = Math.max(1, Math.floor((size[0] * size[1]) / points.length / AREA_A_LINE));
  const named = new Set([...important, ...chosen, ...(crowded ? [] : points.keys())]);
  return [...named].map((node) => label(node, details(node).slice(0, mostLines)));
}

/** For each node and side, how nearly a link leaves that way: 1 for straight through it. */
function clutterOfSides(run, points, world) {
  const clutter = run.nodes.map((node) => SIDES.map(([, dy]) => (node.uplink_mbps && dy < 0 ? 2 : -1)));
  for (const { sender, receiver } of run.links.filter((_, link) => world.exists(link))) {
    for (const [node, other] of [
      [sender, receiver],
      [receiver, sender],
    ]) {
      const angle = Math.atan2(points[other][1] - points[node][1], points[other][0] - points[node][0]);
      clutter[node] = SIDES.map(([dx, dy], side) =>
        Math.max(clutter[node][side], dx * Math.cos(angle) + dy * Math.sin(angle)),
      );
    }
  }
  return clutter;
}

/** The squares of a grid that a box touches, each as one number. */
function cellsOf([left, top], width, height) {
  const cells = [];
  for (let x = Math.round(left / CELL); x < (left + width) / CELL; x++) {
    for (let y = Math.round(top / CELL); y < (top + height) / CELL; y++) cells.push(x * 1e7 + y);
  }
  return cells;
}

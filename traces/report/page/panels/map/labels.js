// The names of the nodes, as many as fit without covering each other.

import { svg } from "report/core/dom.js";
import { clipped, number } from "report/core/format.js";

const [LETTER, LINE, CELL, PRICE_LETTERS] = [7.2, 10, 4, 4.5];
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
];

/** Each name takes a free side of its node. Only an `important` one may cover another node. */
export function labels(run, { points, radius, crowded, width: mapWidth }, important, chosen, prices) {
  const height = prices ? 2 * LINE + 1 : LINE;
  const dotted = new Set(
    points.flatMap(([x, y]) => cellsOf([x - radius, y - radius], 2 * radius - 2, 2 * radius - 2)),
  );
  const written = new Set();
  const clutter = clutterOfSides(run, points);
  return [...new Set([...important, ...chosen, ...(crowded ? [] : points.keys())])].map((node) => {
    const [[x, y], text] = [points[node], clipped(run.nodes[node].id, 18)];
    const [width, gap] = [LETTER * Math.max(text.length, prices ? PRICE_LETTERS : 0), radius + (run.nodes[node].uplink_mbps ? 7 : 4)];
    const corners = [...SIDES.keys()]
      .sort((a, b) => clutter[node][a] - clutter[node][b])
      .map((side) => SIDES[side])
      .map(([dx, dy]) => [x + dx * (gap + width / 2) - width / 2, y + dy * (gap + height / 2) - height / 2])
      .filter(([left, top]) => left >= 0 && top >= 0 && left + width <= mapWidth);
    const avoids = (taken) => (corner) => !cellsOf(corner, width, height).some((cell) => taken.has(cell));
    const unwritten = corners.filter(avoids(written));
    const corner = unwritten.find(avoids(dotted)) ?? (important.has(node) && unwritten[0]);
    if (!corner) return null;
    for (const cell of cellsOf([corner[0] - 2, corner[1] - 1], width + 4, height + 2)) written.add(cell);
    const style = { class: "label", "text-anchor": "middle", "font-weight": important.has(node) && 700 };
    const middle = corner[0] + width / 2;
    const price = prices && svg("tspan", { x: middle, dy: LINE + 1 }, number(prices.get(node) ?? 0, 2));
    return svg("text", { x: middle, y: corner[1] + LINE - 1, ...style }, text, price);
  });
}

/** For each node and side, how nearly a link leaves that way: 1 for straight through it. */
function clutterOfSides(run, points) {
  const clutter = run.nodes.map((node) => SIDES.map(([, dy]) => (node.uplink_mbps && dy < 0 ? 2 : -1)));
  for (const { sender, receiver } of run.links) {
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

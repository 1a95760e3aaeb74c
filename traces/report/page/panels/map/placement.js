// Where nodes are drawn. Real meshes have nodes that share a roof and nodes that are far out of town, so
// long empty stretches are shortened and crowded nodes are moved apart, unless true positions are asked for.

import { clamp, grouped, largest, smallest, sum } from "report/core/lists.js";

const MARGIN = [44, 26];
/** A gap is shortened if it is this many metres wide, and this many times as wide as all that remains. */
const [WIDE_GAP_M, GAP_RATIO] = [2000, 1.5];
/** It is then drawn as this share of what remains. */
const SHORT_GAP = 0.6;
const [MOST_GAPS, SPREADING_PASSES] = [16, 60];
/** With more nodes moved than this, nodes are drawn small and only the important ones are named. */
const CROWD = 30;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * Pixels for each of `positions`, with north up, in a drawing of `size` that is magnified by `zoom`. With `exact`,
 * the drawing also has room for the `waypoints`, and `pixelOf` places any point.
 */
export function place(positions, waypoints, size, zoom, exact) {
  const covered = exact ? [...positions, ...waypoints] : positions;
  const given = [covered.map(([x]) => x), covered.map(([, y]) => -y)];
  const axes = exact ? given : withShortGaps(given);
  const lows = axes.map((values) => smallest(values));
  const extents = axes.map((values, axis) => largest(values) - lows[axis]);
  const fit = Math.min(...extents.map((extent, axis) => (size[axis] - 2 * MARGIN[axis]) / extent));
  const perMetre = zoom * (Number.isFinite(fit) ? fit : 1);
  const pixel = (value, axis) => (zoom * size[axis]) / 2 + (value - lows[axis] - extents[axis] / 2) * perMetre;
  const pixelOf = ([x, y]) => [pixel(x, 0), pixel(-y, 1)];
  const truePoints = positions.map((_, node) => axes.map((values, axis) => pixel(values[node], axis)));
  const drawn = size.map((length) => length * zoom);
  const room = clamp(0.58 * zoom * Math.sqrt((size[0] * size[1]) / positions.length), 3, 30);
  const points = exact ? truePoints : spread(truePoints, room, drawn);
  const moved = points.filter(
    ([x, y], node) => Math.hypot(x - truePoints[node][0], y - truePoints[node][1]) > 3,
  ).length;
  const crowded = moved > CROWD * zoom;
  const radius = clamp(room / (crowded ? 8 : 5), 1.5, 6);
  return { points, pixelOf, perMetre, moved, crowded, radius, shortened: axes !== given, size: drawn };
}

/** Shortens each axis by itself, so the nodes on either side of a gap keep their shape. */
function withShortGaps(axes) {
  const gaps = axes.flatMap((values, axis) => {
    const sorted = values.toSorted((a, b) => a - b);
    return sorted.slice(1).map((to, i) => ({ axis, to, width: to - sorted[i] }));
  });
  gaps.sort((a, b) => b.width - a.width);
  for (let wide = Math.min(MOST_GAPS, Math.ceil(gaps.length / 2)); wide > 0; wide--) {
    const [cut, rest] = [gaps.slice(0, wide), gaps.slice(wide)];
    const remains = Math.max(
      ...[0, 1].map((axis) => sum(rest.filter((gap) => gap.axis === axis).map((gap) => gap.width))),
    );
    if (remains === 0 || cut.at(-1).width < Math.max(WIDE_GAP_M, GAP_RATIO * remains)) continue;
    const saved = (value, axis) =>
      sum(
        cut
          .filter((gap) => gap.axis === axis && gap.to <= value)
          .map((gap) => gap.width - SHORT_GAP * remains),
      );
    return axes.map((values, axis) => values.map((value) => value - saved(value, axis)));
  }
  return axes;
}

/** Pushes apart the points that are closer than `room`, a little at a time so that they keep their order. */
function spread(truePoints, room, size) {
  const points = truePoints.map((point) => [...point]);
  const cellOf = (x, y) => Math.floor(x / room) * 1e7 + Math.floor(y / room);
  for (let pass = 1; pass <= SPREADING_PASSES; pass++) {
    const cells = grouped(points.keys(), (node) => cellOf(...points[node]));
    const roomSoFar = room * Math.min(1, (1.25 * pass) / SPREADING_PASSES);
    points.forEach((point, node) => {
      const around = [-room, 0, room].flatMap((dx) =>
        [-room, 0, room].map((dy) => cellOf(point[0] + dx, point[1] + dy)),
      );
      for (const other of around.flatMap((cell) => cells.get(cell) ?? [])) {
        if (other > node) pushApart(point, points[other], roomSoFar, other * GOLDEN_ANGLE);
      }
    });
    for (const point of points) point.forEach((at, axis) => (point[axis] = clamp(at, 18, size[axis] - 18)));
  }
  return points;
}

/** Two points at one spot part along `spareAngle`. */
function pushApart(one, other, room, spareAngle) {
  const [dx, dy] = [other[0] - one[0], other[1] - one[1]];
  const distance = Math.hypot(dx, dy);
  if (distance > room) return;
  const angle = distance > 1e-6 ? Math.atan2(dy, dx) : spareAngle;
  [Math.cos(angle), Math.sin(angle)].forEach((direction, axis) => {
    one[axis] -= (direction * (room - distance)) / 2;
    other[axis] += (direction * (room - distance)) / 2;
  });
}

// The map's legend and scale bar.

import { roundStep } from "report/core/axes.js";
import { cross, icon, legendItem, line, svg, swatch } from "report/core/dom.js";
import { clipped, ms, number, tick } from "report/core/format.js";
import { endsOf, lossMemoryMs, WIDEST_FLOW } from "report/panels/map/layers.js";

const dot = (r, style) => icon(svg("circle", { cx: 10, cy: 6, r, class: style }));
const stroke = (style) => icon(line([0, 6], [20, 6], { class: style }));

export function legend(run, view, { widestMbps }, { bottlenecks, atNodes, blamed }) {
  if (view.link !== null) {
    return [
      legendItem(stroke("picked"), "chosen link"),
      legendItem(stroke("conflict"), "conflicts on a shared channel"),
      legendItem(stroke("shares-radio"), "meets it at a node, so also competes for radios"),
    ];
  }
  if (blamed) return legendItem(stroke("waited"), "time that rounds waited, on a link or at a node");
  const hasFrames = run.manifest.level !== "rounds";
  const [first, priced] = [run.commodities[run.services[0]?.commodity], run.commodities[view.commodity]];
  const shared = run.commodities.slice(run.services.length).filter((commodity) => view.shows(commodity));
  const ring = atNodes && icon(svg("circle", { cx: 10, cy: 6, r: 5.5, class: "node-price", color: priced.colour }));
  return [
    endsOf(run, view).size > 0 && legendItem(dot(5, "node end"), "end of a service"),
    run.gateways.length > 0 && legendItem(icon(svg("rect", { x: 5, y: 1, width: 10, height: 10, class: "gateway" })), "gateway"),
    run.moves.seen > 0 && legendItem(dot(4.5, "node mobile"), stroke("course"), "moves, and where to"),
    run.links.some((link) => link.wired) && legendItem(stroke("link cable"), "cable"),
    legendItem(swatch(first?.colour, { "stroke-width": WIDEST_FLOW }), `flow of ${number(widestMbps, 3)} Mb/s`),
    shared.map(({ id, colour }) => legendItem(swatch(colour), id)),
    bottlenecks.length > 0 && legendItem(stroke("price"), "fills a bottleneck; wider pays more"),
    ring && legendItem(ring, `node price for ${clipped(priced.id, 24)}`),
    hasFrames && legendItem(dot(5, "on-air"), "sending"),
    hasFrames && legendItem(dot(3, "in-flight"), "frame in flight"),
    hasFrames && legendItem(icon(cross([10, 6])), `lost in the last ${ms(lossMemoryMs(run))}`),
    run.faults.some(({ kind }) => kind === "crash" || kind === "cut") && legendItem(dot(4.5, "node down"), stroke("link broken"), "down or cut"),
  ];
}

export function scaleBar({ perMetre }, height) {
  const metres = roundStep(40 / perMetre);
  const text = metres >= 1000 ? `${tick(metres / 1000)} km` : `${tick(metres)} m`;
  return [
    svg("path", { d: `M2,${height - 8}v4h${metres * perMetre}v-4`, class: "axis", fill: "none" }),
    svg("text", { x: 6, y: height - 8, class: "label" }, text),
  ];
}

// What the reader has chosen. Panels change it with `set`, and redraw through `on`.

import { clamp } from "report/core/lists.js";
import { pricedCommodities } from "report/core/prices.js";

const SHORTEST_SPAN_MS = 0.001;
const FIRST_NODES = 6;

export class View {
  #endMs;
  #listeners = [];

  constructor(run) {
    this.#endMs = run.endMs;
    // Slot agreement and data frames can outlast the negotiation many times over; it gets half at least.
    const negotiatedMs = run.result?.duration_ms ?? run.lastMs;
    const end = [run.endMs, run.controlEndMs, negotiatedMs].find((ms) => ms <= 2 * negotiatedMs) || run.endMs;
    /** The first and last time on the slider and on the charts. */
    this.span = [0, end];
    /** The slider's time. It starts where the negotiation ended. */
    this.ms = negotiatedMs;
    /** The services that are not shown, and the nodes of the sequence chart, by position. */
    this.hidden = new Set();
    this.nodes = neighbourhood(run);
    /** The chosen link, by position, and the chosen event, by its row in `run.events`. */
    this.link = null;
    this.event = null;
    /** The chosen bottleneck, by its position in `run.prices`. */
    this.bottleneck = null;
    /** The commodity whose node prices are on the map, by position. */
    this.commodity = pricedCommodities(run, this)[0]?.index ?? null;
    this.width = document.body.clientWidth;
    // This is the first listener, so no panel ever sees the prices of a commodity that has been unticked.
    this.on(["hidden"], () => {
      if (this.commodity !== null && !this.shows(run.commodities[this.commodity]))
        this.commodity = pricedCommodities(run, this)[0]?.index ?? null;
    });
  }

  /** Whether any service of a commodity is shown. */
  shows({ members }) {
    return members.some((service) => !this.hidden.has(service.index));
  }

  /** Calls `redraw` now, and whenever one of these fields is set. */
  on(fields, redraw) {
    this.#listeners.push({ fields, redraw });
    redraw();
  }

  set(changes) {
    Object.assign(this, changes);
    for (const { fields, redraw } of this.#listeners) if (fields.some((field) => field in changes)) redraw();
  }

  /** Moves the slider. The span follows if the time is outside it. */
  seek(time, changes = {}) {
    const ms = clamp(time, 0, this.#endMs);
    const [from, to] = this.span;
    const follow = ms < from || ms > to ? { span: this.#spanAround(ms, to - from) } : {};
    this.set({ ms, ...follow, ...changes });
  }

  zoom(from, to) {
    const span = this.#spanAround((from + to) / 2, to - from);
    this.set({ span, ms: clamp(this.ms, ...span) });
  }

  #spanAround(middle, wanted) {
    const length = Math.min(this.#endMs, Math.max(wanted, SHORTEST_SPAN_MS));
    const from = clamp(middle - length / 2, 0, this.#endMs - length);
    return [from, from + length];
  }
}

/** The first service's source, or the first node that a filter recorded, and the nodes nearest to it. */
function neighbourhood(run) {
  const recorded = run.manifest.filter.nodes?.[0];
  const found = new Set([run.nodeIndex.get(recorded) ?? run.services[0]?.source ?? run.gateways[0] ?? 0]);
  for (const node of found) {
    if (found.size >= FIRST_NODES) break;
    for (const { sender, receiver } of run.links) {
      if (sender === node || receiver === node) found.add(sender).add(receiver);
    }
  }
  return [...found].slice(0, FIRST_NODES);
}

// The single events that the page holds. They stay in columns, and a row is unpacked when it is wanted.

import { countUpTo, range } from "report/core/lists.js";

/** The channel of a frame on a cable. */
export const CABLE = -1;
/** How many causes of an event are shown. */
export const CHAIN_LENGTH = 12;

const itself = (value) => value;
const orNull = (value) => (value < 0 ? null : value);

function runningTotals(differences) {
  let total = 0;
  return Float64Array.from(differences, (difference) => (total += difference));
}

export class EventLog {
  #columns;
  #texts;
  #values;
  #nameLists;
  #ids;
  #lastMs;
  /** The longest and the mean time from the start of a frame to an arrival or loss. */
  longestFlightMs = 0;
  meanFlightMs = 0;

  constructor({ columns, kinds, messages, texts, values, nameLists, seen, spans }, lastMs) {
    this.#texts = texts;
    this.#values = values;
    this.#nameLists = nameLists;
    this.#lastMs = lastMs;
    this.#columns = columns;
    this.#ids = runningTotals(columns.id);
    this.times = runningTotals(columns.ns).map((ns) => ns / 1e6);
    this.length = this.times.length;
    /** `seen` counts the whole trace; `spans` are the times for which no event was left out. */
    Object.assign(this, { kinds, messages, seen, spans });
    /** Those on which a control frame was sent. */
    this.channels = [...new Set(columns.channel)].filter((channel) => channel !== null).sort((a, b) => a - b);
    this.#measureFlights();
  }

  /** The event in a row. `peer` is the other end of its link, and `cause` the id of its first cause. */
  at(row) {
    const columns = this.#columns;
    const id = this.#ids[row];
    return {
      row,
      id,
      ms: this.times[row],
      kind: this.kinds[columns.kind[row]],
      node: orNull(columns.node[row]),
      peer: orNull(columns.peer[row]),
      cause: columns.cause[row] < 0 ? null : id - columns.cause[row],
      round: orNull(columns.round[row]),
      message: orNull(columns.message[row]),
      airtimeMs: columns.airtimeNs[row] / 1e6,
      channel: columns.channel[row],
      text: this.#texts[columns.text[row]],
      /** For a loss: the ids of the sends that were in its way. */
      rivals: (columns.rivals[row] ?? []).map((before) => id - before),
    };
  }

  /** The packets of a send. Where a value is a list, `names` may have a name for each of its numbers. */
  contentsOf(row) {
    return (this.#columns.contents[row] ?? []).map(([kind, repeat, round, to, places]) => {
      const values = places
        .map((place) => this.#values[place])
        .map(([title, text, names]) => ({ title, text, names: this.#nameLists[names] }));
      return { kind, repeat, round, to, values };
    });
  }

  withId(id) {
    const row = id === null ? null : this.#rowOf(id);
    return row === null ? null : this.at(row);
  }

  countUpTo(ms) {
    return countUpTo(this.times, ms, itself);
  }

  /** Whether the page holds all that the trace does at this time. */
  covers(ms) {
    const kept = ([from, to]) => from <= ms && ms <= to;
    return this.length === this.seen || ms > this.#lastMs || this.spans.some(kept);
  }

  kindsPresent() {
    return new Set([...new Set(this.#columns.kind)].map((kind) => this.kinds[kind]));
  }

  /** The frames that are on the air between two times, and their journeys to each receiver. */
  framesBetween(from, to) {
    const [sends, journeys] = [[], []];
    const margin = this.longestFlightMs + 1e-6;
    for (const row of range(this.countUpTo(from - margin), this.countUpTo(to + margin))) {
      const event = this.at(row);
      if (event.kind === "send" && event.ms <= to && event.ms + event.airtimeMs >= from) sends.push(event);
      if ((event.kind === "receive" || event.kind === "loss") && event.ms >= from) {
        const { ms: sentMs, channel, peer } = this.withId(event.cause) ?? { ms: event.ms };
        const lost = event.kind === "loss";
        if (sentMs <= to) journeys.push({ ...event, sentMs, channel, unicast: peer != null, lost });
      }
    }
    return { sends, journeys };
  }

  /** An event and its chain of first causes, latest first, as far as the page holds it. */
  chain(row, most) {
    const chain = [];
    for (let event = this.at(row); event && chain.length < most; event = this.withId(event.cause)) {
      chain.push(event);
    }
    return chain;
  }

  #rowOf(id) {
    const row = countUpTo(this.#ids, id, itself) - 1;
    return this.#ids[row] === id ? row : null;
  }

  #measureFlights() {
    const { kind, cause, airtimeNs } = this.#columns;
    const arrivals = [this.kinds.indexOf("receive"), this.kinds.indexOf("loss")];
    let flights = 0;
    for (let row = 0; row < this.length; row++) {
      const send = arrivals.includes(kind[row]) ? this.#rowOf(this.#ids[row] - cause[row]) : null;
      const flightMs = send === null ? airtimeNs[row] / 1e6 : this.times[row] - this.times[send];
      this.longestFlightMs = Math.max(this.longestFlightMs, flightMs);
      if (send !== null) this.meanFlightMs += (flightMs - this.meanFlightMs) / ++flights;
    }
  }
}

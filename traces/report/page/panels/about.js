// How the run was thinned for this page, and the settings that it ran with.

import { fill, html } from "report/core/dom.js";
import { count, counted, ms } from "report/core/format.js";

export function about(panel, run) {
  const notes = [eventsNote(run), roundsNote(run), statesNote(run), schedulesNote(run), changesNotes(run), overheadNote(run)];
  fill(
    panel.querySelector(".thinning"),
    notes.flat().filter(Boolean).map((note) => html("li", {}, note)),
  );
  const { versions, level } = run.manifest;
  const tables = { ...run.settings, trace: { level, fingerprint: run.result?.fingerprint }, versions };
  fill(
    panel.querySelector(".settings"),
    Object.entries(tables).map(([name, table]) => {
      const set = Object.entries(table).filter(([, value]) => value != null);
      return [
        html("dt", {}, name),
        html("dd", {}, set.map(([key, value]) => `${key} = ${JSON.stringify(value)}`).join(", ")),
      ];
    }),
  );
}

function eventsNote({ events: { length, seen, spans }, manifest }) {
  if (length === seen)
    return `All ${counted(seen, "event")} of the trace, which was recorded at level ${manifest.level}.`;
  return (
    `Events are thinned to ${count(length)} of ${count(seen)}, in unbroken stretches (${count(spans.length)}) that are ` +
    "shaded under the slider. The map's frames, the messages and the table show only those. " +
    "For another stretch, run: fairmesh view DIR --from-ms MS --to-ms MS"
  );
}

function roundsNote({ rounds: { kept, seen, stride } }) {
  if (kept.length === seen) return seen > 0 && `All ${counted(seen, "recorded round")}.`;
  return (
    `Rounds are thinned to ${count(kept.length)} of ${count(seen)}: the first, the last, and of each ${count(stride)} ` +
    "the one with the largest error, overload or imbalance."
  );
}

function statesNote({ states: { kept, seen, stride } }) {
  const thinned =
    kept.length < seen ? `, thinned to one in ${count(stride)} of the trace's ${count(seen)} and those of the story's moments` : "";
  return (
    seen > 0 &&
    `${counted(kept.length, "snapshot")} of flows and prices${thinned}. The map shows the last one before the slider.`
  );
}

function schedulesNote({ schedules: { kept, seen, stride } }) {
  return (
    kept.length < seen && `Schedules are thinned to one in ${count(stride)} of ${count(seen)}, and the last.`
  );
}

function changesNotes({ moves, linkChanges, cells, optimaStride }) {
  const thinned = Object.entries({ "Legs of moving nodes": moves, "Changes of links": linkChanges, "Changes of cells": cells })
    .filter(([, { kept, seen }]) => kept < seen)
    .map(([what, { kept, seen }]) => `${what} are thinned to ${count(kept)} of ${count(seen)}.`);
  return [...thinned, optimaStride > 1 && `Optima are thinned to one in ${count(optimaStride)}.`];
}

function overheadNote({ overhead: { kinds, stepMs } }) {
  return (
    kinds.length > 0 &&
    `Overhead counts every recorded frame, in steps of ${ms(stepMs)}. A loss counts against its sender.`
  );
}

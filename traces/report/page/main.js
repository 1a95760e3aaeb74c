// Unpacks the run, and gives it and one shared view to every panel.

import { loadRun } from "report/core/run.js";
import { View } from "report/core/view.js";
import { about } from "report/panels/about.js";
import { convergence } from "report/panels/convergence.js";
import { delivered } from "report/panels/delivered.js";
import { events } from "report/panels/events.js";
import { frame } from "report/panels/frame.js";
import { headline } from "report/panels/headline.js";
import { map } from "report/panels/map.js";
import { overhead } from "report/panels/overhead.js";
import { prices } from "report/panels/prices.js";
import { rates } from "report/panels/rates.js";
import { sequence } from "report/panels/sequence.js";
import { timeline } from "report/panels/timeline.js";

/** By the id of the element that each fills. */
const PANELS = {
  headline,
  timeline,
  rates,
  prices,
  convergence,
  delivered,
  map,
  sequence,
  overhead,
  frame,
  events,
  about,
};

const byId = (id) => document.getElementById(id);

function redrawOnResize(view) {
  new ResizeObserver(() => {
    const width = document.body.clientWidth;
    if (width !== view.width) requestAnimationFrame(() => view.set({ width }));
  }).observe(document.body);
}

try {
  const run = await loadRun(byId("data").textContent);
  const view = new View(run);
  byId("report").hidden = false;
  for (const [id, panel] of Object.entries(PANELS)) panel(byId(id), run, view);
  redrawOnResize(view);
  byId("loading").hidden = true;
} catch (error) {
  byId("loading").textContent = `The run cannot be shown in full: ${error.message}`;
  throw error;
}

// The slider that drives every panel, with its buttons and the page's keys.

import { linear } from "report/core/axes.js";
import { count, ms } from "report/core/format.js";
import { countUpTo, latest } from "report/core/lists.js";
import { player } from "report/panels/timeline/player.js";
import { drawRuler } from "report/panels/timeline/ruler.js";

/** Half the width of the slider's thumb, at which its track starts and ends. */
const INSET = 8;

export function timeline(panel, run, view) {
  const part = (selector) => panel.querySelector(selector);
  const [slider, box] = [part("#time"), part(".ms")];
  const { toggle: play, pause } = player(part(".play"), part(".speed"), view);
  const stops = stepper(run, view);

  slider.addEventListener("input", () => view.seek(slider.valueAsNumber));
  for (const typing of ["focus", "input"]) box.addEventListener(typing, pause);
  box.addEventListener("change", () => view.seek(box.value === "" ? view.ms : box.valueAsNumber));
  part(".back").addEventListener("click", () => stops.round(-1));
  part(".forward").addEventListener("click", () => stops.round(1));
  part(".whole").addEventListener("click", () => view.zoom(0, run.endMs));
  listenToKeys(run, view, stops, play);

  view.on(["span", "ms"], () => {
    const [min, max] = view.span;
    Object.assign(slider, { min, max, value: view.ms });
    box.value = Number(view.ms.toFixed(3));
    const round = latest(run.rounds.kept, view.ms);
    part(".round").textContent = round ? `round ${count(round.round)}` : "no round yet";
    slider.setAttribute("aria-valuetext", `${ms(view.ms)}, ${part(".round").textContent}`);
    part(".whole").disabled = max - min >= run.endMs;
  });
  view.on(["span", "width"], () =>
    drawRuler(part("svg"), run, view, linear(view.span, [INSET, slider.clientWidth - INSET])),
  );
}

/** Ways to move by a number of stops. Past the last one, the slider goes to that end of its span. */
function stepper(run, view) {
  const among = (times) => (steps) => {
    const passed = countUpTo(times, steps > 0 ? view.ms : view.ms - 1e-7, (time) => time);
    view.seek(times[passed + (steps > 0 ? steps - 1 : steps)] ?? view.span[steps > 0 ? 1 : 0]);
  };
  const byShare = (steps) => view.seek(view.ms + (steps * (view.span[1] - view.span[0])) / 100);
  return {
    round: run.rounds.kept.length ? among(run.rounds.kept.map((round) => round.ms)) : byShare,
    event: among(run.events.times),
    mark: among(run.marks.map((mark) => mark.ms)),
  };
}

function listenToKeys(run, view, stops, play) {
  const zoom = (factor) => {
    const half = (factor * (view.span[1] - view.span[0])) / 2;
    view.zoom(view.ms - half, view.ms + half);
  };
  const actions = new Map([
    ["ArrowLeft", (event) => stops.round(event.shiftKey ? -10 : -1)],
    ["ArrowRight", (event) => stops.round(event.shiftKey ? 10 : 1)],
    [",", () => stops.event(-1)],
    [".", () => stops.event(1)],
    ["[", () => stops.mark(-1)],
    ["]", () => stops.mark(1)],
    [" ", play],
    ["+", () => zoom(0.5)],
    ["=", () => zoom(0.5)],
    ["-", () => zoom(2)],
    ["0", () => view.zoom(0, run.endMs)],
    ["/", () => document.querySelector("input[type=search]").focus()],
    ["Escape", () => view.set({ link: null, event: null, bottleneck: null })],
  ]);
  document.addEventListener("keydown", (event) => {
    if (!actions.has(event.key) || belongsElsewhere(event)) return;
    event.preventDefault();
    actions.get(event.key)(event);
  });
}

/** The browser's shortcuts, and keys that the focused control needs. AltGr types brackets on many layouts. */
function belongsElsewhere(event) {
  const { key, target } = event;
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  if (modified && !(event.altKey && "[]".includes(key))) return true;
  if (target.matches("select, input[type=search], input[type=number]")) return true;
  if (key.startsWith("Arrow")) return target.matches(".scroll") && target.scrollWidth > target.clientWidth;
  return key === " " && target.matches("button, summary, input[type=checkbox]");
}

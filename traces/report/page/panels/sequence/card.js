// The card that shows a chosen frame, beside the point where the reader clicked it.

import { fill, html } from "report/core/dom.js";
import { clamp } from "report/core/lists.js";
import { message } from "report/panels/sequence/message.js";

/** In pixels: from the point to the card, from the card to an edge, and the room that the card would like. */
const [GAP, EDGE, WANTED_HEIGHT] = [14, 6, 340];

/** Returns the function that opens it for an event, at a click. It closes when an event is chosen elsewhere. */
export function messageCard(card, run, view) {
  let shownFor = null;

  function show(event) {
    shownFor = event.row;
    view.seek(event.ms, { event: event.row });
  }

  const close = html("button", { type: "button", class: "close", "aria-label": "Close", click: () => view.set({ event: null }) }, "×");
  view.on(["event"], () => {
    card.hidden = view.event === null || view.event !== shownFor;
    fill(card, !card.hidden && [close, message(run, view.event, show)]);
  });
  return (event, click) => {
    show(event);
    placeBeside(card, click);
  };
}

/** Below the point, or above it where the window has more room there. */
function placeBeside(card, { clientX, clientY }) {
  const panel = card.offsetParent.getBoundingClientRect();
  const above = clientY - document.getElementById("timeline").getBoundingClientRect().bottom;
  const below = innerHeight - clientY;
  const under = below >= Math.min(WANTED_HEIGHT, above);
  Object.assign(card.style, {
    left: `${clamp(clientX - panel.left - card.offsetWidth / 2, EDGE, panel.width - card.offsetWidth - EDGE)}px`,
    top: under ? `${clientY - panel.top + GAP}px` : "auto",
    bottom: under ? "auto" : `${panel.bottom - clientY + GAP}px`,
    maxHeight: `${Math.min(WANTED_HEIGHT, (under ? below : above) - GAP - EDGE)}px`,
  });
}

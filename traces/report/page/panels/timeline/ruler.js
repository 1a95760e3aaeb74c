// Under the slider: times, the run's story, and for a thinned run the stretches whose events the page holds.

import { markNames, ticks } from "report/core/axes.js";
import { fill, line, svg } from "report/core/dom.js";
import { ms } from "report/core/format.js";

const [STORY_TOP, ROW, MOST_ROWS] = [31, 12, 2];

export function drawRuler(drawing, run, view, x) {
  const { spans, length, seen } = run.events;
  const kept = (length < seen ? spans : []).map(([from, to]) =>
    svg("rect", { class: "kept", x: x(from), width: Math.max(1, x(to) - x(from)), height: 6 }),
  );
  const times = ticks(x.from, x.to, x.end / 110).map((time) => {
    const anchor = x(time) < 30 ? "start" : x(time) > x.end - 30 ? "end" : "middle";
    return svg("text", { x: x(time), y: 18, "text-anchor": anchor, class: "time" }, ms(time));
  });
  const story = markNames(run.marks, x, MOST_ROWS).map(({ mark, at, text, middle, row }) => {
    const shape = mark.topic === "fault" ? "l5,8h-10z" : "l4,4l-4,4l-4,-4z";
    const y = STORY_TOP + ROW * row;
    return svg(
      "g",
      { class: `mark ${mark.topic}`, click: () => view.seek(mark.ms) },
      svg("title", {}, `${mark.label} at ${ms(mark.ms)}`),
      svg("path", { d: `M${at},0${shape}` }),
      row >= 0 && [line([at, 8], [at, y - 9]), svg("text", { x: middle, y, "text-anchor": "middle" }, text)],
    );
  });
  drawing.setAttribute("height", 22 + ROW * Math.min(MOST_ROWS, run.marks.length));
  fill(drawing, kept, story, times);
}

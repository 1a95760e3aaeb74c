// Play and pause, at a chosen speed.

/** Without a speed, playing takes this long to cross the span. */
const SPAN_MS = 20_000;

/** Returns `toggle`, which starts or stops playing, and `pause`. */
export function player(button, speed, view) {
  const openedAt = view.ms;
  let request = null;

  function toggle() {
    const starting = request === null;
    cancelAnimationFrame(request);
    button.textContent = starting ? "Pause" : "Play";
    if (starting && (view.ms === openedAt || view.ms >= view.span[1])) view.seek(view.span[0]);
    request = starting ? requestAnimationFrame((now) => advance(now, now)) : null;
  }

  function advance(before, now) {
    const [from, to] = view.span;
    const timesRealTime = Number(speed.value) || (to - from) / SPAN_MS;
    view.seek(Math.min(to, view.ms + (now - before) * timesRealTime));
    if (view.ms >= to) toggle();
    else request = requestAnimationFrame((next) => advance(now, next));
  }

  button.addEventListener("click", toggle);
  return { toggle, pause: () => request !== null && toggle() };
}

// Mouse, touchpad and keyboard control of a figure over time.

import { button, el } from "../dom.js";
import { MARGIN } from "../figures/timeline.js";
import { tooltip } from "./tooltip.js";

const SHORTEST_DRAG = 5;

export const ZOOM_HELP =
  "Drag, pinch or Ctrl-scroll to zoom; move with the bar or the arrow keys; double-click to see it all.";

/** Wraps the figure's node. `describe(frame, y)` gives the lines of the tooltip. */
export function zoomable(node, timeline, view, describe) {
  const selection = el("div", { class: "selection", hidden: true });
  const tip = tooltip();
  const area = el("div", { class: "zoomable", tabindex: 0 }, node, selection, tip.node);
  let dragStart = null;

  const frames = () => timeline.frames(view, area.clientWidth);
  const locate = (event) => {
    const box = area.getBoundingClientRect();
    const x = Math.min(Math.max(event.clientX - box.left, frames().from), frames().to);
    return { x, y: event.clientY - box.top, frame: frames().invert(x) };
  };
  const endDrag = () => {
    dragStart = null;
    selection.hidden = true;
  };

  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    dragStart = locate(event);
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => {
    const here = locate(event);
    tip.show(describe(here.frame, here.y), here.x, here.y);
    if (dragStart === null) return;
    selection.hidden = false;
    selection.style.left = `${Math.min(here.x, dragStart.x)}px`;
    selection.style.width = `${Math.abs(here.x - dragStart.x)}px`;
  });
  area.addEventListener("pointerup", (event) => {
    if (dragStart === null) return;
    const [from, to] = [dragStart, locate(event)];
    endDrag();
    if (Math.abs(to.x - from.x) < SHORTEST_DRAG) return;
    view.centreOn((from.frame + to.frame) / 2, Math.abs(to.frame - from.frame));
  });
  area.addEventListener("pointercancel", endDrag);
  area.addEventListener("pointerleave", tip.hide);
  area.addEventListener("dblclick", () => view.showAll());
  area.addEventListener("keydown", (event) => pressKey(event, view));
  area.addEventListener("wheel", (event) => turnWheel(event, view, frames(), locate(event).frame), {
    passive: false,
  });
  view.addEventListener("change", tip.hide);
  return [area, scrollBar(view)];
}

export function zoomButtons(view) {
  return el(
    "div",
    { class: "joined" },
    button("+", () => view.zoom(0.5), { "aria-label": "Zoom in" }),
    button("−", () => view.zoom(2), { "aria-label": "Zoom out" }),
    button("All", () => view.showAll(), { "aria-label": "Show the whole recording" }),
  );
}

function pressKey(event, view) {
  const action = {
    ArrowLeft: () => view.pan(-view.length / 5),
    ArrowRight: () => view.pan(view.length / 5),
    "+": () => view.zoom(0.5),
    "=": () => view.zoom(0.5),
    "-": () => view.zoom(2),
    Escape: () => view.showAll(),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

/** A pinch arrives as a wheel with Ctrl. A plain wheel is left to scroll the page. */
function turnWheel(event, view, x, anchor) {
  if (event.ctrlKey || event.metaKey)
    view.zoom(Math.exp(Math.max(-40, Math.min(40, event.deltaY)) / 100), anchor);
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
    view.pan(x.invert(event.deltaX) - x.invert(0));
  else return;
  event.preventDefault();
}

function scrollBar(view) {
  const thumb = el("div", { class: "thumb" });
  const track = el("div", { class: "track" }, thumb);
  track.style.marginInline = `${MARGIN.left}px ${MARGIN.right}px`;
  const frameAt = (event) =>
    ((event.clientX - track.getBoundingClientRect().left) / track.clientWidth) * view.nFrames;
  const place = () => {
    thumb.style.left = `${(100 * view.start) / view.nFrames}%`;
    thumb.style.width = `${(100 * view.length) / view.nFrames}%`;
  };
  let grip = 0;
  track.addEventListener("pointerdown", (event) => {
    track.setPointerCapture(event.pointerId);
    grip = event.target === thumb ? frameAt(event) - (view.start + view.stop) / 2 : 0;
    view.centreOn(frameAt(event) - grip);
  });
  track.addEventListener("pointermove", (event) => {
    if (track.hasPointerCapture(event.pointerId)) view.centreOn(frameAt(event) - grip);
  });
  view.addEventListener("change", place);
  place();
  return track;
}

// The zoomable raster, whose rows follow the order of the table.

import { fill } from "../dom.js";
import { rasterFigure, rasterLayout } from "../figures/raster.js";
import { card, slot } from "../parts/card.js";
import { TWO_COLUMNS_MM, figure } from "../parts/figure.js";
import { TimeWindow } from "../parts/time-window.js";
import { ZOOM_HELP, zoomButtons, zoomable } from "../parts/zoomable.js";

export function rasterCard(name) {
  const node = slot();
  const shown = { timeline: null, view: null, neurons: [], tick: "" };
  let framesByName = new Map();
  const plot = figure({
    draw: (width, columnsPerPixel) => rasterFigure(shown, width, columnsPerPixel),
    description: "The spikes of every neuron, over the stimuli",
    fileName: `${name}-raster`,
    printWidthMm: TWO_COLUMNS_MM,
  });

  function build(timeline) {
    const view = new TimeWindow(timeline.nFrames);
    Object.assign(shown, { timeline, view });
    view.addEventListener("change", plot.redraw);
    const neuronAt = (y) => rasterLayout(shown, plot.node.clientWidth).neuronAt(y);
    const describe = (frame, y) => [
      neuronAt(y)?.name,
      `${timeline.time(frame).toFixed(2)} s`,
      timeline.labelAt(frame),
    ];
    const tools = [zoomButtons(view), plot.saveButton];
    fill(
      node,
      card(
        {
          title: "Spikes of every neuron",
          tools,
          caption: `Rows follow the order of the table. ${ZOOM_HELP}`,
        },
        zoomable(plot.node, timeline, view, describe),
      ),
    );
  }

  return {
    node,
    framesOf: (neuron) => framesByName.get(neuron) ?? [],
    /** `neurons` are the rows of /raster. */
    update(timeline, neurons) {
      if (shown.timeline !== timeline) build(timeline);
      const counted = !neurons.some(
        ({ frames, action_potential_times_s: times }) => frames && !times,
      );
      shown.tick = counted ? "Listed action potential" : "Frame with a jump";
      framesByName = new Map(
        neurons.map(({ name, frames, action_potential_times_s: times }) => [
          name,
          times?.map((time) => timeline.frame(time)) ?? frames,
        ]),
      );
    },
    setOrder(neurons) {
      shown.neurons = neurons
        .filter(({ name }) => framesByName.has(name))
        .map(({ name }) => ({ name, frames: framesByName.get(name) }));
      if (shown.neurons.length > 0) plot.redraw();
    },
  };
}

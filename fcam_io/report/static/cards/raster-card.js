// The zoomable raster, whose rows follow the order of the table.

import { fill } from "../dom.js";
import { rasterFigure, rasterLayout } from "../figures/raster.js";
import { Timeline } from "../figures/timeline.js";
import { card, slot } from "../parts/card.js";
import { TWO_COLUMNS_MM, figure } from "../parts/figure.js";
import { TimeWindow } from "../parts/time-window.js";
import { ZOOM_HELP, zoomButtons, zoomable } from "../parts/zoomable.js";

export function rasterCard(name) {
  const node = slot();
  const shown = { timeline: null, view: null, neurons: [] };
  let framesByJob = new Map();
  const plot = figure({
    draw: (width, columnsPerPixel) => rasterFigure(shown, width, columnsPerPixel),
    description: "The called spikes of every neuron, over the stimuli",
    fileName: `${name}-raster`,
    printWidthMm: TWO_COLUMNS_MM,
  });

  function build(groups, raster) {
    const timeline = new Timeline({ ...raster, groups });
    const view = new TimeWindow(raster.n_frames);
    Object.assign(shown, { timeline, view });
    view.addEventListener("change", plot.redraw);
    const neuronAt = (y) => rasterLayout(shown, plot.node.clientWidth).neuronAt(y);
    const describe = (frame, y) => [
      neuronAt(y)?.name,
      `${timeline.time(frame).toFixed(2)} s`,
      timeline.labelAt(frame),
    ];
    const caption = `A tick is a called spike; where they crowd, darker means more. ${ZOOM_HELP}`;
    const tools = [zoomButtons(view), plot.saveButton];
    fill(
      node,
      card(
        { title: "Spikes of every neuron", tools, caption },
        zoomable(plot.node, timeline, view, describe),
      ),
    );
  }

  return {
    node,
    update(groups, raster) {
      if (shown.timeline === null) build(groups, raster);
      framesByJob = new Map(raster.neurons.map(({ job_id, frames }) => [job_id, frames]));
    },
    setOrder(neurons) {
      shown.neurons = neurons.map(({ name, job_id }) => ({
        name,
        frames: framesByJob.get(job_id) ?? null,
      }));
      plot.redraw();
    },
  };
}

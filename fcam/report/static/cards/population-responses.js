// The recording's answer: how many neurons respond, when, and to what.

import { el } from "../dom.js";
import { stimulusNames } from "../figures/categories.js";
import { CATEGORIES, MUTED } from "../figures/colours.js";
import { heatMapFigure, rowAt } from "../figures/heat-map.js";
import { meanCoursesFigure } from "../figures/mean-courses.js";
import { preferredAnglesFigure, preferredStimuliFigure } from "../figures/preferences.js";
import { count, plural, shareOf } from "../format.js";
import { card } from "../parts/card.js";
import { figureCard } from "../parts/figure-card.js";
import { table } from "../parts/table.js";
import { choosableRows } from "../parts/tooltip.js";
import { passes } from "../verdicts.js";

const MOST_SIGNS = 48;
const HELD_OUT = "Sorted on odd trials and drawn from even ones, so that noise makes no pattern.";

export function populationResponseCards({ name, responses, timeline, choose }) {
  const { design, neurons } = responses;
  const context = { name, design, timeline, choose };
  const [responsive, selective] = ["responsive", "selective"].map((test) =>
    neurons.filter((neuron) => passes(neuron, test)),
  );
  // Where nothing is found, or can be, the picture of all the neurons shows why.
  const [timed, kind] =
    responsive.length > 0 ? [responsive, "responsive neuron"] : [neurons, "neuron"];
  return [
    tiles(responses),
    timeCoursesCard(context, timed, kind),
    selective.length > 0
      ? [tuningCard(context, selective), preferencesCard(context, neurons, selective)]
      : meanCard(context, responsive),
    signsCard(responses),
  ];
}

function signsCard({ groups }) {
  const tested = groups.filter(({ n_excited }) => n_excited !== null);
  return (
    tested.length > 0 &&
    tested.length <= MOST_SIGNS &&
    card(
      {
        title: "Excited and inhibited",
        caption: "Neurons that each stimulus moves from their baseline, at 5% FDR.",
      },
      table(
        ["Stimulus", ...tested.map(({ group }) => group)],
        [
          ["Excited", ...tested.map(({ n_excited }) => count(n_excited))],
          ["Inhibited", ...tested.map(({ n_inhibited }) => count(n_inhibited))],
        ],
      ),
    )
  );
}

function tiles({ design, n_neurons, n_responsive, n_selective, ...tuned }) {
  const tile = (figure, meaning) =>
    el("div", { class: "tile" }, el("strong", {}, figure), el("span", {}, meaning));
  const found = (n, what) =>
    n === null
      ? tile("–", `${what}: these trials cannot say`)
      : tile(count(n), `${what} (${shareOf(n, n_neurons)}), at 5% FDR`);
  const stimuli = design.angles ?? (design.groups.length === 1 ? "stimulus" : "stimuli");
  return el(
    "section",
    { class: "tiles", "aria-label": "In short" },
    tile(count(n_neurons), `${n_neurons === 1 ? "neuron" : "neurons"} tested`),
    found(n_responsive, "responsive"),
    design.groups.length > 1 && found(n_selective, "selective"),
    ["direction", "orientation"].map((kind) => {
      const n = tuned[`n_${kind}_selective`];
      return n !== null && found(n, `tuned to ${kind}`);
    }),
    tile(
      count(design.n_trials),
      `${design.n_trials === 1 ? "trial" : "trials"} of ${count(design.groups.length)} ${stimuli}`,
    ),
  );
}

function heatMapCard({ name, choose }, { title, file, caption, neurons, ...map }) {
  return (
    neurons.length > 0 &&
    figureCard({
      title,
      size: "third",
      fileName: `${name}-${file}`,
      draw: (width) => heatMapFigure(map, width),
      decorate: (node) => choosableRows(node, (y) => neurons[rowAt(neurons.length, y)], choose),
      caption: `${caption} ${HELD_OUT}`,
    })
  );
}

function timeCoursesCard(context, chosen, kind) {
  const { design, timeline } = context;
  const neurons = chosen
    .filter(({ held_out }) => held_out?.time_course.length > 1)
    .sort((a, b) => a.held_out.peak_s - b.held_out.peak_s);
  const half = (design.time_s[1] - design.time_s[0]) / 2;
  const durations = design.groups.map((group) => timeline.trialsOf(group).duration_s);
  const common = durations.every(
    (own) => own && Math.abs(own - durations[0]) < half && own < design.time_s.at(-1),
  );
  return heatMapCard(context, {
    title: "When they respond",
    file: "time-courses",
    caption: design.groups.length > 1 ? "Each neuron under its best stimulus." : "",
    neurons,
    heading: `${plural(neurons.length, kind)}, held-out trials`,
    rowTitle: "Neuron, by time of peak",
    rows: neurons.map(({ held_out }) => held_out.time_course),
    columns: {
      edges: [design.time_s[0] - half, ...design.time_s.map((time) => time + half)],
      title: `Time from onset (s); dashed: onset${common ? " and end" : ""}`,
      marks: common ? [0, durations[0]] : [0],
    },
  });
}

function meanCard({ name, design }, responsive) {
  const groups = [
    ["up", "Firing more", CATEGORIES[5]],
    ["down", "Firing less", CATEGORIES[0]],
    [null, "No net change shown", MUTED],
  ].flatMap(([change, words, colour]) => {
    const own = responsive.filter((neuron) => neuron.change === change && neuron.held_out);
    const courses = own.map(({ held_out }) => held_out.time_course);
    const label = `${change || design.baseline_s ? words : "Responsive"} (${count(own.length)})`;
    return own.length > 0 ? [{ label, colour, courses }] : [];
  });
  return (
    groups.length > 0 &&
    figureCard({
      title: "Their mean response",
      size: "third",
      fileName: `${name}-mean-response`,
      draw: (width) => meanCoursesFigure(groups, design.time_s, width),
      caption: "The responsive neurons, on the same trials as the heat map.",
    })
  );
}

function tuningCard(context, selective) {
  const { design } = context;
  const position = new Map(design.groups.map((group, n) => [group, n]));
  const neurons = selective
    .filter(({ held_out }) => held_out !== null)
    .sort((a, b) => position.get(a.held_out.group) - position.get(b.held_out.group));
  const { names, title } = stimulusNames(design.groups, design.angles);
  return heatMapCard(context, {
    title: "What they respond to",
    file: "tuning",
    caption: "Each selective neuron's rate under each stimulus.",
    neurons,
    heading: `${plural(neurons.length, "selective neuron")}, held-out trials`,
    rowTitle: "Neuron, by best stimulus",
    fromLowest: true,
    rows: neurons.map(({ held_out }) => held_out.spike_rate_hz),
    columns: { labels: names, title },
  });
}

function preferencesCard({ name, design, timeline }, neurons, selective) {
  const shared = { title: "What they prefer", size: "third", fileName: `${name}-preferences` };
  if (design.angles === null) {
    const bars = design.groups.map((label) => ({
      label,
      colour: timeline.colours.get(label) ?? MUTED,
      n: selective.filter(({ preferred }) => preferred === label).length,
    }));
    return figureCard({
      ...shared,
      draw: (width) =>
        preferredStimuliFigure(bars, plural(selective.length, "selective neuron"), width),
      caption: "The stimulus with the highest rate, which may lead the next by little.",
    });
  }
  const [meaning, period] =
    design.angles === "directions" ? ["direction", 360] : ["orientation", 180];
  const points = neurons
    .map((neuron) => ({
      degrees: neuron.preferred_degrees,
      index: neuron[`${meaning}_index`],
      selective: passes(neuron, meaning),
    }))
    .filter(({ degrees, index }) => degrees !== null && index !== null);
  return figureCard({
    ...shared,
    draw: (width) => preferredAnglesFigure(points, period, meaning, width),
    caption:
      "A dot is a neuron, at the vector sum of its rates. Noise alone moves a dot off the centre, most of all a quiet neuron's.",
  });
}

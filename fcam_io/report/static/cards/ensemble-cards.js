// The groups of neurons that respond alike, and of those that fire together.

import { button, el } from "../dom.js";
import { ACCENT, angleColour } from "../figures/colours.js";
import { ensemblesFigure } from "../figures/ensembles.js";
import { count, listed } from "../format.js";
import { figureCard } from "../parts/figure-card.js";

const MOST_PANELS = 16;
const KINDS = {
  responses: {
    letter: "R",
    title: "Neurons that respond alike",
    caption:
      "Each neuron's rates under the stimuli, as shares of its highest; beneath, how often two members stay together when the trials are resampled.",
  },
  activity: {
    letter: "A",
    title: "Neurons that fire together",
    caption:
      "They share activity beyond what the trials explain, and so would neighbours that share light. Each square shows how often two members stay together when the recording is resampled.",
  },
};

/** The ensembles, each with the name by which the figures and the table know it. */
export function named(ensembles) {
  return Object.entries(KINDS).flatMap(([kind, { letter }]) =>
    ensembles
      .filter((one) => one.kind === kind)
      .map((one, n) => ({ ...one, name: `${letter}${n + 1}` })),
  );
}

export function ensembleCards({ name, ensembles, responses, timeline, choose }) {
  const rows = new Map(responses?.neurons.map((neuron) => [neuron.name, neuron]));
  const angles = responses?.design.angles;
  const period = angles === "orientations" ? 180 : 360;
  const withCurves = responses?.design.groups.length > 1;
  const panelOf = (one) => ({
    title: titleOf(one),
    together: one.together,
    colour:
      one.preferred_degrees === null
        ? angles
          ? ACCENT
          : timeline.colours.get(one.preferred)
        : angleColour((360 * one.preferred_degrees) / period),
    curves:
      one.kind === "responses" && withCurves
        ? one.neurons.map((member) => sharesOf(rows.get(member)))
        : null,
  });
  const axes = {
    period,
    degrees: angles ? responses.neurons[0].groups.map(({ degrees }) => degrees) : null,
    curveTitle: "Tuning",
    curveKey: angles
      ? "0° points right, and angles grow anticlockwise"
      : `From left to right: ${listed(responses?.design.groups ?? [], 8)}`,
  };
  return Object.entries(KINDS).map(([kind, { title, caption }]) => {
    const own = ensembles.filter((one) => one.kind === kind);
    const which =
      own.length > MOST_PANELS ? ` Drawn: the ${MOST_PANELS} largest of ${count(own.length)}.` : "";
    return (
      own.length > 0 &&
      figureCard(
        {
          title,
          fileName: `${name}-ensembles-${kind}`,
          draw: (width) =>
            ensemblesFigure({ ...axes, panels: own.slice(0, MOST_PANELS).map(panelOf) }, width),
          caption: caption + which,
        },
        members(own, choose),
      )
    );
  });
}

function titleOf({ name, preferred, preferred_degrees }) {
  const preference = preferred_degrees === null ? preferred : `${Math.round(preferred_degrees)}°`;
  return preference === null ? name : `${name}: ${preference}`;
}

function sharesOf({ groups }) {
  const rates = groups.map(({ spike_rate_hz }) => spike_rate_hz?.mean ?? 0);
  const highest = Math.max(...rates) || 1;
  return rates.map((rate) => rate / highest);
}

function members(ensembles, choose) {
  const line = ({ name, neurons, membership, correlation }) =>
    el(
      "p",
      { class: "members" },
      el("strong", {}, `${name} (mean correlation ${correlation.toFixed(2)})`),
      neurons.map((member, n) =>
        button(member, () => choose(member), {
          class: "link",
          title: `Stays with the others in ${Math.round(100 * membership[n])}% of resamplings`,
        }),
      ),
    );
  return el(
    "details",
    {},
    el("summary", {}, "Members, surest first"),
    el("div", { class: "scrolling" }, ensembles.map(line)),
  );
}

// The groups of neurons that respond alike, and of those that fire together.

import { button, el } from "../dom.js";
import { ACCENT, angleColour } from "../figures/colours.js";
import { ensemblesFigure } from "../figures/ensembles.js";
import { jointActivityFigure } from "../figures/joint-activity.js";
import { count, listed, number } from "../format.js";
import { figureCard } from "../parts/figure-card.js";
import { passes } from "../verdicts.js";

const LETTERS = { responses: "R", activity: "A" };
const MOST_DRAWN = { responses: 16, activity: 8 };

/** The ensembles, each with the name by which the figures and the table know it. */
export function named(ensembles) {
  return Object.entries(LETTERS).flatMap(([kind, letter]) =>
    ensembles
      .filter((one) => one.kind === kind)
      .map((one, n) => ({ ...one, name: `${letter}${n + 1}` })),
  );
}

/** `framesOf(name)` gives the frames of a neuron's spikes. */
export function ensembleCards({ name, ensembles, responses, timeline, framesOf, choose }) {
  const cardOf = (kind, title, caption, drawing) => {
    const own = ensembles.filter((one) => one.kind === kind);
    if (own.length === 0) return null;
    const drawn = own.slice(0, MOST_DRAWN[kind]);
    const which =
      own.length > drawn.length
        ? ` Drawn: the ${drawn.length} largest of ${count(own.length)}.`
        : "";
    const fileName = `${name}-ensembles-${kind}`;
    return figureCard(
      { title, fileName, draw: drawing(drawn), caption: caption + which },
      members(own, choose),
    );
  };
  return [
    cardOf(
      "responses",
      "Neurons that respond alike",
      "They are grouped by the correlation of their mean responses, and each pairing is checked by resampling the trials. Each curve is scaled to its highest value.",
      (drawn) => respondingAlike(drawn, responses, timeline),
    ),
    cardOf(
      "activity",
      "Neurons that fire together",
      "They share activity beyond what the trials explain, as would neighbours that share light. Each pairing is checked by resampling stretches of time.",
      (drawn) => {
        const strips = drawn.map((one) => ({ ...one, members: one.neurons.map(framesOf) }));
        return (width) => jointActivityFigure(strips, timeline, width);
      },
    ),
  ];
}

/** With one stimulus there is no tuning, and the members' time courses are drawn instead. */
function respondingAlike(ensembles, { design, neurons }, timeline) {
  const rows = new Map(neurons.map((neuron) => [neuron.name, neuron]));
  const period = design.angles === "orientations" ? 180 : 360;
  const tuned = design.groups.length > 1;
  const valuesOf = ({ groups, held_out }) =>
    tuned
      ? groups.map(({ spike_rate_hz }) => spike_rate_hz?.mean)
      : (groups[0].time_course?.mean ?? held_out.time_course);
  const panels = ensembles.map(
    ({ name, neurons: names, together, preferred, preferred_degrees }) => {
      const own = names.map((member) => rows.get(member));
      // A preference is named only where the tests bear it out for most members.
      const selective = 2 * own.filter((member) => passes(member, "selective")).length > own.length;
      const [preference, colour] = design.angles
        ? [
            preferred_degrees !== null && `${Math.round(preferred_degrees)}°`,
            angleColour((360 * preferred_degrees) / period),
          ]
        : [preferred, timeline.colours.get(preferred)];
      const look =
        selective && preference
          ? { title: `${name}: ${preference}`, colour }
          : { title: name, colour: ACCENT };
      return { ...look, together, curves: own.map((member) => asShares(valuesOf(member))) };
    },
  );
  const across = tuned
    ? listed(design.groups, 8)
    : `${number(design.time_s[0], 2)} to ${number(design.time_s.at(-1), 2)} s from the onset`;
  const figure = {
    panels,
    period,
    degrees: design.angles ? neurons[0].groups.map(({ degrees }) => degrees) : null,
    curveTitle: tuned ? "Tuning" : "Time course",
    curveKey: design.angles
      ? "0° points right, and angles grow anticlockwise"
      : `From left to right: ${across}`,
  };
  return (width) => ensemblesFigure(figure, width);
}

function asShares(rates) {
  const highest = Math.max(...rates.map((rate) => rate ?? 0)) || 1;
  return rates.map((rate) => (rate ?? 0) / highest);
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

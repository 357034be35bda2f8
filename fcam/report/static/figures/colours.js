// Colours that stay apart under the common kinds of colour blindness, as far as their number allows.

import { inOrder, numberIn, stimulusOf } from "../stimuli.js";

export const INK = "#1b2733";
export const MUTED = "#5b6773";
export const RULE = "#dde2e7";
export const TRACE = "#a3acb5";
export const ACCENT = "#0b5c8f";
export const NEUTRAL = "#8a939c";

// Okabe and Ito's palette without its pale yellow, and then the darker of Tol's muted colours.
export const CATEGORIES = [
  ...["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"],
  ...["#332288", "#999933", "#882255", "#117733", "#aa4499", "#7a5230"],
];
const MOST_ON_A_SCALE = 24;
const NO_STIMULUS = /^(all|none|blank|spontaneous|baseline|rest)$/i;

const ramp = (...colours) =>
  colours.map((hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)));

// These change steadily in lightness, so their order survives in grey as well.
const AMPLITUDE_RAMP = ramp("ee8c1e", "d04664", "8c1ea0", "140a78");
const SHARE_RAMP = ramp("f7fbff", "9ecae1", "3182bd", "08306b");
const NUMBER_RAMP = ramp("46186a", "3b528b", "21918c", "5ec962", "c2c41f");
const HEAT_RAMP = ramp("ffffff", "fde3a7", "f59a4a", "cf3f51", "721f81", "160b39");
// It ends where it begins, and opposite directions get opposite hues.
const ANGLE_RAMP = ramp(
  ..."d1495b e07b28 b8a11c 4f9d4a 12a09a 2f83c9 6b5fc7 b04fa8 d1495b".split(" "),
);

/**
 * A Map from each label to its stimulus's colour. Labels that mean "no stimulus" are grey. Where
 * there are more stimuli than a key could tell apart, all get one colour, so none is ever repeated
 * as if it meant something.
 */
export function groupColours(labels) {
  const stimuli = inOrder([...new Set(labels.map(stimulusOf))]).filter(
    (stimulus) => !NO_STIMULUS.test(stimulus),
  );
  const colourAt = palette(stimuli.map(numberIn));
  const colours = new Map(stimuli.map((stimulus, n) => [stimulus, colourAt(n)]));
  return new Map(labels.map((label) => [label, colours.get(stimulusOf(label)) ?? NEUTRAL]));
}

function palette(numbers) {
  const n = numbers.length;
  if (n >= 3 && n <= MOST_ON_A_SCALE && !numbers.includes(null)) {
    const step = numbers[1] - numbers[0];
    const even = numbers.every((value, i) => Math.abs(value - numbers[0] - i * step) < 0.6);
    const period = even && [360, 180].find((turn) => Math.abs(n * step - turn) < n);
    return period
      ? (i) => angleColour((360 * numbers[i]) / period)
      : (i) => along(NUMBER_RAMP, i / (n - 1));
  }
  return n <= CATEGORIES.length ? (i) => CATEGORIES[i] : () => ACCENT;
}

export function angleColour(degrees) {
  return along(ANGLE_RAMP, (((degrees % 360) + 360) % 360) / 360);
}

/** Amplitude clusters are ordered: the larger, the darker. */
export function clusterColour(cluster, nClusters) {
  return along(AMPLITUDE_RAMP, nClusters > 1 ? cluster / (nClusters - 1) : 0.5);
}

export function shareColour(share) {
  return along(SHARE_RAMP, share);
}

export function heatColour(share) {
  return along(HEAT_RAMP, share);
}

function along(colours, share) {
  const position = Math.min(Math.max(share, 0), 1) * (colours.length - 1);
  const low = Math.min(Math.floor(position), colours.length - 2);
  const mixed = colours[low].map(
    (value, i) => value + (colours[low + 1][i] - value) * (position - low),
  );
  return `#${mixed.map((value) => Math.round(value).toString(16).padStart(2, "0")).join("")}`;
}

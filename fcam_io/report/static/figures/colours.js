// Colours that stay apart under the common kinds of colour blindness.

export const INK = "#1b2733";
export const MUTED = "#5b6773";
export const RULE = "#dde2e7";
export const TRACE = "#a3acb5";
export const ACCENT = "#0b5c8f";

// Okabe and Ito's palette.
export const CATEGORIES = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#d55e00",
  "#f0e442",
];
export const NEUTRAL = "#8a939c";
const NO_STIMULUS = /^(all|none|blank|spontaneous|baseline|rest)$/i;

// Both ramps change steadily in lightness, so their order survives in grey as well.
const AMPLITUDE_RAMP = [
  [238, 140, 30],
  [208, 70, 100],
  [140, 30, 160],
  [20, 10, 120],
];
const SHARE_RAMP = [
  [247, 251, 255],
  [158, 202, 225],
  [49, 130, 189],
  [8, 48, 107],
];

/** The stimulus of which a label such as "grating #3" is one epoch. */
export function stimulusOf(label) {
  return label.replace(/ #\d+$/, "");
}

/** A Map from each label to its stimulus's colour. Labels that mean "no stimulus" are grey. */
export function groupColours(labels) {
  const stimuli = [...new Set(labels.map(stimulusOf))].filter(
    (stimulus) => !NO_STIMULUS.test(stimulus),
  );
  const colours = new Map(
    stimuli.map((stimulus, n) => [stimulus, CATEGORIES[n % CATEGORIES.length]]),
  );
  return new Map(labels.map((label) => [label, colours.get(stimulusOf(label)) ?? NEUTRAL]));
}

/** Amplitude clusters are ordered: the larger, the darker. */
export function clusterColour(cluster, nClusters) {
  return along(AMPLITUDE_RAMP, nClusters > 1 ? cluster / (nClusters - 1) : 0.5);
}

export function shareColour(share) {
  return along(SHARE_RAMP, share);
}

function along(ramp, share) {
  const position = Math.min(Math.max(share, 0), 1) * (ramp.length - 1);
  const low = Math.min(Math.floor(position), ramp.length - 2);
  const mixed = ramp[low].map((value, i) => value + (ramp[low + 1][i] - value) * (position - low));
  return `rgb(${mixed.map(Math.round)})`;
}

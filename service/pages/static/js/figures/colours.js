// Colours that stay apart under the common kinds of colour blindness.

export const INK = "#1b2733";
export const MUTED = "#5b6773";
export const RULE = "#dde2e7";
export const TRACE = "#a3acb5";
export const ACCENT = "#0b5c8f";

// Okabe and Ito's palette.
export const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"];
export const NEUTRAL = "#8a939c";
const NO_STIMULUS = /^(all|none|blank|spontaneous|baseline|rest)$/i;

// Both ramps change steadily in lightness, so their order survives in grey as well.
const AMPLITUDE_RAMP = [[245, 160, 50], [214, 80, 100], [140, 30, 160], [20, 10, 120]];
const SHARE_RAMP = [[247, 251, 255], [158, 202, 225], [49, 130, 189], [8, 48, 107]];

/** A Map from each label to its colour. Labels that mean "no stimulus" are grey. */
export function groupColours(labels) {
  let next = 0;
  const colour = (label) => (NO_STIMULUS.test(label) ? NEUTRAL : CATEGORIES[next++ % CATEGORIES.length]);
  return new Map(labels.map((label) => [label, colour(label)]));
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

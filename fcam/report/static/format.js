// Numbers as people read them. The locale is fixed, so that a saved figure is the same everywhere.

export function number(value, digits = 3) {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e7)) return value.toExponential(digits - 1);
  if (size >= 10 ** digits) return count(Math.round(value));
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

export function count(value) {
  return value.toLocaleString("en");
}

export function plural(n, noun) {
  return `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
}

export function listed(labels, most = 12) {
  const others = labels.length > most ? ` and ${count(labels.length - most)} more` : "";
  return labels.slice(0, most).join(", ") + others;
}

export function percent(share) {
  return `${number(100 * share)}%`;
}

/** As `share_of` in phrases.py, to the last bit. */
export function shareOf(part, whole) {
  return `${number((100 * part) / whole, 2)}%`;
}

/** A sampler cannot tell 0.999 from 1, so it never reports certainty. */
export function probability(value) {
  if (value > 0.99) return "> 0.99";
  return value < 0.01 ? "< 0.01" : value.toFixed(2);
}

/** A p or q value. */
export function pValue(value) {
  if (value === null) return "–";
  return value < 0.001 ? "< 0.001" : number(value, 2);
}

/** Such as "q = 0.012" or "p < 0.001". */
export function stated(letter, value) {
  return `${letter} ${value < 0.001 ? "" : "= "}${pValue(value)}`;
}

export function duration(seconds) {
  return seconds < 120 ? `${number(seconds)} s` : `${number(seconds / 60)} min`;
}

/** [mean, "lower to upper"], with as many decimals as the interval's width can support. */
export function estimate(
  { mean, lower, upper },
  decimals = decimalsFor(widthOf({ mean, lower, upper })),
) {
  const shown = (value) =>
    (decimals > 6 ? value.toExponential(2) : value.toFixed(decimals)).replace(/^-/, "−");
  return [shown(mean), `${shown(lower)} to ${shown(upper)}`];
}

/** For a column of intervals, which line up if they have the same number of decimals. */
export function commonDecimals(intervals) {
  const widths = intervals.filter(Boolean).map(widthOf);
  return decimalsFor(widths.sort((a, b) => a - b)[widths.length >> 2]);
}

/** An interval that is a point, up to rounding, is shown like any number of its size. */
function widthOf({ mean, lower, upper }) {
  return upper - lower > 1e-9 * Math.abs(mean) ? upper - lower : Math.abs(mean);
}

function decimalsFor(width) {
  return width > 0 ? Math.max(0, 1 - Math.floor(Math.log10(width))) : 0;
}

export function dateAndTime(moment) {
  return new Date(moment).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** The start of the names of a recording's files. */
export function fileStem(name) {
  return (name ?? "recording").replace(/\.\w{1,5}$/, "");
}

export function extent(nFrames, frameRate) {
  return `${plural(nFrames, "frame")} at ${number(frameRate, 4)} Hz (${duration(nFrames / frameRate)})`;
}

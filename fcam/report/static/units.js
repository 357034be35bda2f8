// What a neuron's rates may be called. Only counts that are resolved earn the word hertz.

const UNITS = {
  resolved: {
    event: "Action potential",
    events: "action potential",
    name: "Firing rate",
    short: "Rate (Hz)",
    title: "Firing rate (Hz)",
    suffix: " Hz",
    heading: "Firing rates",
    caveat: "",
  },
  relative: {
    event: "Action potential",
    events: "action potential",
    name: "Relative rate",
    short: "Rate (rel.)",
    title: "Rate (relative units)",
    suffix: " (rel.)",
    heading: "Relative rates",
    caveat:
      "The trace does not settle the size of one action potential, so these rates are right only up to a common factor.",
  },
};

// A result from before action potentials were counted.
const JUMPS = {
  event: "Jump",
  events: "jump",
  name: "Jumps a second",
  short: "Jumps/s",
  title: "Frames with a jump, a second",
  suffix: " jumps/s",
  heading: "Rates of jumps",
  caveat: "One jump can hold several action potentials; a refit counts them.",
};

// Relative rates that need other words, by the warning or the step that says so.
const SPECIAL = {
  slow_frames: {
    caveat:
      "The frames are too slow to count action potentials, so these rates only rise and fall with the activity.",
  },
  below_detection: {
    caveat:
      "The cell may fire without showing it, so these rates follow the trace and their size is a guess.",
  },
  events: {
    event: "Event",
    events: "event",
    caveat: "These are rates of events, and each event may be a burst of action potentials.",
  },
};

export function unitOf({ counts, warnings = [], preprocessing = [] }) {
  const signs = [...warnings.map(({ code }) => code), ...preprocessing.map(({ step }) => step)];
  const special = Object.keys(SPECIAL).find((sign) => signs.includes(sign));
  return special ? { ...UNITS.relative, ...SPECIAL[special] } : (UNITS[counts] ?? JUMPS);
}

/** A group's headline rate with its interval, or null where none of its frames was observed. */
export function headlineRate({ spike_rate_hz, observed_s, rate_hz, expected_rate_hz }) {
  if (observed_s !== null) return spike_rate_hz;
  return { ...expected_rate_hz, mean: rate_hz.mean };
}

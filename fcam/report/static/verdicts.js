// What may be said of a neuron. A row of a recording is judged by its q, a neuron alone by its p.

import { stated } from "./format.js";

const LEVEL = 0.05;

/** `test` is "responsive", "selective", "direction", "orientation" or "tuning". `value` is null where the design cannot say. */
export function outcome(neuron, test) {
  const letter = `${test}_q` in neuron ? "q" : "p";
  const value = neuron[`${test}_${letter}`] ?? null;
  return {
    value,
    found: value !== null && value < LEVEL,
    figure: value === null ? "" : stated(letter, value),
  };
}

export function passes(neuron, test) {
  return outcome(neuron, test).found;
}

/** Such as "Yes (q = 0.003)". Failing a test shows no absence, so the other answer is not "No". */
export function verdict(neuron, test) {
  const { value, found, figure } = outcome(neuron, test);
  return value === null ? "These trials cannot say" : `${found ? "Yes" : "Not shown"} (${figure})`;
}

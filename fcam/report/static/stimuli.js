// The labels of stimuli: which stimulus a label means, and the order in which to show them.

const NUMBER = /-?\d+(?:\.\d+)?/g;

/** The stimulus of which a label such as "grating #3" is one epoch. */
export function stimulusOf(label) {
  return label.replace(/ #\d+$/, "");
}

/** The one number in a label such as "45" or "tone 8 kHz", or null. */
export function numberIn(label) {
  const found = label.match(NUMBER);
  return found?.length === 1 ? Number(found[0]) : null;
}

/**
 * Labels that differ only in a number stand together, by that number. Others keep their order, and
 * so do epochs of their own ("grating #2"), whose order is that of time.
 */
export function inOrder(items, labelOf = (item) => item) {
  if (items.some((item) => stimulusOf(labelOf(item)) !== labelOf(item))) return items;
  const series = new Map();
  for (const item of items) {
    const words = labelOf(item).replace(NUMBER, "#");
    if (!series.has(words)) series.set(words, []);
    series.get(words).push(item);
  }
  const value = (item) => numberIn(labelOf(item)) ?? 0;
  return [...series.values()].flatMap((alike) => alike.sort((a, b) => value(a) - value(b)));
}

/** The words that labels such as "tone 4 kHz" and "tone 8 kHz" share, or null if they are no series. */
export function seriesOf(labels) {
  const words = labels.map((label) =>
    numberIn(label) === null ? null : label.replace(NUMBER, "…"),
  );
  return labels.length > 2 && words.every((own) => own === words[0]) ? words[0] : null;
}

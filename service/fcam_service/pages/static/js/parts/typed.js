// Reading what people type: numbers, spans, frames, trials and names of neurons.

const NUMBER = String.raw`[-+]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+]?\d+)?`;
const IS_NUMBER = new RegExp(`^${NUMBER}$`, "i");
const TO = String.raw`\s*(?:-|–|\bto\b)\s*`;
const SPACED_TRIAL = new RegExp(
  String.raw`^(${NUMBER})(?:(?:\s+|${TO})(${NUMBER}),?)?(?:\s+(?!,)(.*))?$`,
  "i",
);
const MOST_FRAMES = 1_000_000;

/** With a decimal point or a decimal comma. */
export function numberIn(text) {
  const plain = text.trim().replace("−", "-");
  if (!IS_NUMBER.test(plain)) throw new Error(`“${text}” is not a number.`);
  return Number(plain.replace(",", "."));
}

export function commaList(text) {
  return text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
}

/** A comma is a decimal mark where something else parts the numbers. */
export function numbersIn(text) {
  const items = text.split(/\s*(?:;|to|,\s)\s*|\s+/).filter(Boolean);
  return (items.length > 1 ? items : commaList(text)).map(numberIn);
}

export function spanIn(text) {
  const span = numbersIn(text);
  if (span.length !== 2)
    throw new Error(`“${text}” is not a start and a stop. Write them as 0.1, 0.6.`);
  return span;
}

export function framesIn(text) {
  const items = text.replace(new RegExp(TO, "g"), "-").split(/[\s,;]+|and|\.$/);
  return items.filter(Boolean).flatMap((item) => {
    const [, first, last = first] = item.match(/^(\d+)(?:-(\d+))?$/) ?? [];
    const length = last - first + 1;
    if (!(length > 0 && length <= MOST_FRAMES))
      throw new Error(`“${item}” is not a frame or a range of frames. Write them as 120, 300-310.`);
    return Array.from({ length }, (_, n) => Number(first) + n);
  });
}

/** Lines of a start, and perhaps a stop and a label, as the API's trials. */
export function trialsIn(text) {
  return text.split("\n").flatMap((line, n) => {
    if (line.trim() === "") return [];
    const [start, stop, label] = cellsOf(line.trim());
    if (!IS_NUMBER.test(start))
      throw new Error(`Line ${n + 1} does not start with a time. Write each as 10, 12, grating.`);
    const times = { start_s: numberIn(start), ...(stop && { stop_s: numberIn(stop) }) };
    return [{ ...times, label: label?.trim() || "stimulus" }];
  });
}

function cellsOf(line) {
  const separator = ["\t", ";"].find((mark) => line.includes(mark)) ?? ",";
  // "10,12" by itself is a start and a stop.
  const spaced = separator === "," && !IS_NUMBER.test(line) && line.match(SPACED_TRIAL);
  if (spaced) return spaced.slice(1);
  const cells = line.split(separator);
  const [start, stop = ""] = cells.map((cell) => cell.trim());
  const timed = IS_NUMBER.test(stop);
  return [start, timed && stop, cells.slice(timed || stop === "" ? 2 : 1).join(separator)];
}

/** Some of `names`: each by its name or the number that ends it, or a range such as 5-12. */
export function neuronsIn(text, names) {
  const byName = new Map(names.map((name, n) => [name.trim(), n]));
  const byNumber = Map.groupBy(names.keys(), (n) => Number(names[n].match(/\d+$/)?.[0]));
  const find = (word) => {
    const numbered = /^\d+$/.test(word) ? byNumber.get(Number(word)) : undefined;
    return byName.get(word) ?? (numbered?.length === 1 ? numbered[0] : undefined);
  };
  const among = (item) => {
    if (find(item) !== undefined) return [names[find(item)]];
    for (const { index, 0: mark } of item.matchAll(new RegExp(TO, "g"))) {
      const [first, last] = [item.slice(0, index), item.slice(index + mark.length)].map(find);
      if (first <= last) return names.slice(first, last + 1);
    }
  };
  const found = [];
  let pending = [];
  // A name may hold commas itself.
  for (const piece of text.split(",")) {
    const own = among([...pending, piece].join(",").trim());
    if (own) found.push(own);
    pending = own || (pending.length === 0 && piece.trim() === "") ? [] : [...pending, piece];
  }
  if (pending.length > 0)
    throw new Error(
      `There is no neuron “${pending[0].trim()}”. They run from “${names[0]}” to “${names.at(-1)}”.`,
    );
  return [...new Set(found.flat())];
}

/** The text that `neuronsIn` reads as `chosen`, with neighbours as ranges. */
export function neuronsText(chosen, names) {
  const [wanted, runs] = [new Set(chosen), []];
  names.forEach((name, n) => {
    if (!wanted.has(name)) return;
    if (wanted.has(names[n - 1])) runs.at(-1).push(name);
    else runs.push([name]);
  });
  return runs.flatMap((run) => (run.length > 2 ? `${run[0]} to ${run.at(-1)}` : run)).join(", ");
}

// The settings of a fit that the pages offer, before a run and for a refit.

import { el } from "../../shared/dom.js";
import { get } from "../api.js";
import { AUTOMATIC, choice, commaList, controls, numeric, words, yesOrNo } from "./fields.js";

const OTHER = "other";
const MOST_BAD_FRAMES = 1_000_000;

/** The settings that everyone should see: {fields, nodes}. `unset` says what an empty one means. */
export function mainFitFields(unset) {
  const indicator = choice(
    "indicator",
    [
      ["", unset ?? "Not given"],
      [OTHER, "Another: give its times"],
    ],
    (name) => (name === OTHER ? undefined : name),
  );
  const times = [numeric("indicator/rise_s", "0.05"), numeric("indicator/decay_s", "0.8")];
  const preset = choice("preset", [
    ...(unset
      ? [
          ["", unset],
          ["default", "Full"],
        ]
      : [["", "Full"]]),
    ["fast", "Fast (approximate)"],
    ["paper", "As in the paper"],
  ]);
  const fields = [indicator, ...times, preset];
  const nodes = controls(fields);
  const showTimes = () => {
    for (const { input } of times) input.parentElement.hidden = indicator.input.value !== OTHER;
  };
  indicator.input.addEventListener("change", showTimes);
  showTimes();
  const offer = (names) =>
    indicator.input.lastChild.before(...names.map((name) => el("option", {}, name)));
  // Without the list the form still works, and the next request reports the lost service.
  get("indicators.json").then(offer, () => {});
  return { fields, nodes };
}

export function otherFitFields(unset) {
  return [
    numeric("fdr", unset ?? "0.05"),
    choice("preprocessing/baseline", [
      ...(unset
        ? [
            ["", unset],
            ["auto", "Automatic"],
          ]
        : [AUTOMATIC]),
      ["remove", "Always"],
      ["none", "Never"],
    ]),
    words("preprocessing/neuropil_coefficient", "auto, or such as 0.7", numberOrWord),
    words("preprocessing/bad_frames", "120, 300-310", frameList),
    words("preprocessing/joins", "9000, 18000", frameList),
    yesOrNo("preprocessing/invert", unset),
  ];
}

function numberOrWord(text) {
  return Number.isNaN(Number(text)) ? text.toLowerCase() : Number(text);
}

function frameList(text) {
  return commaList(text).flatMap((item) => {
    const [, first, last = first] = item.match(/^(\d+)(?:\s*[-–]\s*(\d+))?$/) ?? [];
    const length = last - first + 1;
    if (!(length > 0 && length <= MOST_BAD_FRAMES))
      throw new Error(`“${item}” is not a frame or a range of frames. Write them as 120, 300-310.`);
    return Array.from({ length }, (_, n) => Number(first) + n);
  });
}

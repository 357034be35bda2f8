// The settings of a fit that the pages offer, before a run and for a refit.

import { el } from "../../shared/dom.js";
import { dateAndTime } from "../../shared/format.js";
import { get } from "../api.js";
import { AUTOMATIC, choice, controls, fault, numeric, offer, words, yesOrNo } from "./fields.js";
import { framesIn, numberIn, numbersIn } from "./typed.js";

const [OTHER, NONE] = ["other", "none"];
const MOST_EARLIER = 100;

/** The settings that everyone should see: {fields, nodes}. `unset` says what an empty one means. */
export function mainFitFields(unset) {
  const indicator = choice(
    "indicator",
    [
      ["", unset ?? "Not given"],
      ...(unset ? [[NONE, "Not given"]] : []),
      [OTHER, "Another: give its times"],
    ],
    (name) => {
      if (name !== OTHER) return name === NONE ? null : name;
      const missing = times.find(({ input }) => input.value.trim() === "");
      if (missing) throw fault(missing.path, "Give both times of the indicator.");
    },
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
  const named = (names) => {
    const options = names.map((name) => el("option", {}, name));
    offer(indicator.input, options, indicator.input.lastChild);
  };
  // Without the list the form still works, and the next request reports the lost service.
  get("indicators.json").then(named, () => {});
  return { fields, nodes };
}

/** How the cells are counted. Only the neurons of a recording `canShare` a calibration. */
export function cellFields(unset, canShare = true) {
  const before = unset ? [["", unset]] : [];
  const type = choice("cell_type", [
    ...before,
    [unset ? "principal" : "", "Principal cells"],
    ["interneuron", "Interneurons"],
  ]);
  const calibration = choice("calibration", [
    ...before,
    ...(canShare ? [["shared", "Shared, if 3 or more"]] : []),
    [unset ? NONE : "", "Each neuron its own"],
  ]);
  return [type, calibration];
}

/** Adds the latest results to the field `calibration`. */
export function offerEarlier(calibration) {
  const earlier = (pages) => {
    const options = pages
      .flatMap(({ items }) => items)
      .filter(({ status }) => status === "succeeded")
      .map(({ id, name, created_at }) =>
        el("option", { value: id }, `${name ?? "Unnamed"}, ${dateAndTime(created_at)}`),
      );
    const label = "From an earlier recording of these cells";
    if (options.length > 0) offer(calibration.input, [el("optgroup", { label }, options)]);
  };
  Promise.all([
    get("v1/batches", { limit: MOST_EARLIER }),
    get("v1/jobs", { limit: MOST_EARLIER, batch_id: "none", status: "succeeded" }),
  ]).then(earlier, () => {});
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
    numeric("preprocessing/baseline_window_s", unset ?? "Automatic"),
    words("preprocessing/neuropil_coefficient", "auto, or such as 0.7", numberOrWord),
    words("preprocessing/bad_frames", "120, 300-310", framesIn),
    words("preprocessing/joins", "9000, 18000", framesIn),
    yesOrNo("preprocessing/invert", unset),
    words("known_spikes_s", unset ?? "None", numbersIn),
    numeric("mcmc/iterations", unset ?? "Until it converges"),
  ];
}

function numberOrWord(text) {
  return text.toLowerCase() === "auto" ? "auto" : numberIn(text);
}

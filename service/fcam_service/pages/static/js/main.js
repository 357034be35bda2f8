// Shows the view that the address names.

import { el, fill } from "../shared/dom.js";
import { slot } from "../shared/parts/card.js";
import { errorNotice, wordMessagesWith } from "../shared/parts/notices.js";
import { inThePagesWords } from "./parts/option-names.js";
import { showNeuron } from "./views/neuron.js";
import { showRecording } from "./views/recording.js";
import { showStart } from "./views/start.js";
import { showStudies } from "./views/studies.js";
import { showStudy } from "./views/study.js";

const VIEWS = [
  [/^#\/jobs\/([\w-]+)$/, showNeuron],
  [/^#\/batches\/([\w-]+)$/, showRecording],
  [/^#\/studies\/([\w-]+)$/, showStudy],
  [/^#\/studies$/, showStudies],
  [/(?:)/, showStart],
];

let leaving = new AbortController();

/** `detail` is news for the top of the view. */
async function route({ detail } = {}) {
  leaving.abort();
  leaving = new AbortController();
  const root = slot();
  const news = detail && el("p", { class: "notice news", role: "status" }, detail);
  fill(document.querySelector("main"), news, root);
  scrollTo(0, 0);
  document.title = "fcam";
  const [pattern, show] = VIEWS.find(([candidate]) => candidate.test(location.hash));
  try {
    await show(root, leaving.signal, location.hash.match(pattern)[1]);
  } catch (error) {
    if (error.name !== "AbortError") root.prepend(errorNotice(error));
  }
}

wordMessagesWith(inThePagesWords);
addEventListener("hashchange", route);
addEventListener("showagain", route);
route();

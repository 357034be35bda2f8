// One neuron of a recording at a time, without leaving the recording.

import { button, el, fill, select } from "../dom.js";
import { slot } from "../parts/card.js";

/** `cardsOf(name)` gives a neuron's cards, and `hrefOf(name)` the address of its page, if any. */
export function neuronBrowser(cardsOf, hrefOf) {
  const cards = slot();
  const link = el("a", { class: "button" }, "Open its page");
  const picker = select([], { onchange: show, "aria-label": "Neuron" });
  const step = (by) => () => {
    picker.selectedIndex = (picker.selectedIndex + by + picker.length) % picker.length;
    show();
  };
  const header = el(
    "header",
    { class: "heading" },
    el("h2", {}, "One neuron"),
    el(
      "div",
      { class: "tools" },
      el(
        "div",
        { class: "joined" },
        button("‹", step(-1), { "aria-label": "Previous neuron" }),
        picker,
        button("›", step(1), { "aria-label": "Next neuron" }),
      ),
      hrefOf && link,
    ),
  );
  const node = el(
    "section",
    { class: "view browser", "aria-label": "One neuron", hidden: true },
    header,
    cards,
  );

  function show() {
    // The figures come a screen refresh later; until then the page must not jump.
    cards.style.minHeight = `${cards.offsetHeight}px`;
    fill(cards, cardsOf(picker.value));
    requestAnimationFrame(() => requestAnimationFrame(() => (cards.style.minHeight = "")));
    if (hrefOf) link.href = hrefOf(picker.value);
  }

  return {
    node,
    offer(names) {
      fill(
        picker,
        names.map((name) => el("option", { value: name }, name)),
      );
      node.hidden = names.length === 0;
      if (!node.hidden) show();
    },
    choose(name) {
      picker.value = name;
      if (picker.value !== name) picker.selectedIndex = 0;
      show();
      node.scrollIntoView({ block: "start" });
    },
  };
}

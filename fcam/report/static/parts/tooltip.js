// A few lines that follow the pointer over a figure.

import { el, fill } from "../dom.js";

/** `show(lines, x, y)` takes a position within the tooltip's parent. */
export function tooltip() {
  const node = el("div", { class: "tooltip", hidden: true });
  const show = (lines, x, y) => {
    const present = lines.filter(Boolean);
    fill(
      node,
      present.map((line) => el("div", {}, line)),
    );
    node.hidden = present.length === 0;
    const flipped = x > node.parentElement.clientWidth / 2;
    node.style.left = `${flipped ? x - node.offsetWidth - 14 : x + 14}px`;
    node.style.top = `${y + 14}px`;
  };
  return { node, show, hide: () => (node.hidden = true) };
}

/** Wraps a figure whose rows are neurons: pointing names one, and a click chooses it. */
export function choosableRows(node, neuronAt, choose) {
  const tip = tooltip();
  const area = el("div", { class: "choosable" }, node, tip.node);
  const locate = ({ clientX, clientY }) => {
    const box = area.getBoundingClientRect();
    return [clientX - box.left, clientY - box.top];
  };
  area.addEventListener("pointermove", (event) => {
    const [x, y] = locate(event);
    tip.show([neuronAt(y)?.name], x, y);
  });
  area.addEventListener("pointerleave", tip.hide);
  area.addEventListener("click", (event) => {
    const neuron = neuronAt(locate(event)[1]);
    if (neuron) choose(neuron.name);
  });
  return area;
}

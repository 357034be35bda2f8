// Building elements. A string child always becomes a text node, never markup.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/** An HTML element. Attributes named on... are listeners; false, null and undefined are left out. */
export function el(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/** An SVG element, built like `el`. */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

/** Replace the children of `parent`. Lists are flattened and absent children dropped. */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return parent;
}

export function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

/** A drop-down list of [value, label] pairs. */
export function select(choices, attributes = {}) {
  return el(
    "select",
    attributes,
    choices.map(([value, label]) => el("option", { value }, label)),
  );
}

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

function isPresent(value) {
  return value !== false && value !== null && value !== undefined;
}

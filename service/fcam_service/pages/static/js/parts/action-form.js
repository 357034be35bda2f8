// A form that asks the service for something, and shows beside its fields why it could not be done.

import { el, fill } from "../../shared/dom.js";
import { errorNotice } from "../../shared/parts/notices.js";
import { pointAt } from "./fields.js";

/** Folded away under `title`. `nodes` are the controls, and `fields` those that errors can point at. */
export function actionForm({ title, help, label, nodes, fields, act }) {
  const complaint = el("div");
  const go = el("button", { class: "primary" }, label);
  const onsubmit = async (event) => {
    event.preventDefault();
    document.activeElement.blur(); // so that the cursor can go to a field that is refused
    go.disabled = true;
    fill(complaint);
    pointAt(fields);
    try {
      await act();
    } catch (error) {
      fill(complaint, errorNotice(error));
      pointAt(fields, error.errors);
    } finally {
      go.disabled = false;
    }
  };
  return el(
    "details",
    { class: "action" },
    el("summary", {}, title),
    el(
      "form",
      { onsubmit, "aria-label": title },
      el("p", { class: "facts" }, help),
      el("div", { class: "fields" }, nodes),
      complaint,
      el("p", {}, go),
    ),
  );
}

// A button that saves one of the service's exports. A plain link could not carry the API key.

import { request } from "../api.js";
import { button } from "../dom.js";
import { save } from "../save.js";
import { reporting } from "./notices.js";

export function downloadButton(label, path, fileName) {
  const download = async ({ target }) => {
    target.disabled = true;
    try {
      save(await (await request(path)).blob(), fileName);
    } finally {
      target.disabled = false;
    }
  };
  return button(label, reporting(download));
}

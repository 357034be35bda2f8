// The files of a recording, each with its role.

import { button, el, fill, select } from "../../../shared/dom.js";

const ROLES = [
  ["traces", "Traces"],
  ["stimuli", "Stimuli"],
  ["times", "Times of the frames"],
  ["unused", "Not used"],
];
const SUITE2P_PART = /(^|\/)(F|Fneu|iscell)\.npy$/;
const TABLE = /(^|\/)[^./][^/]*\.(csv|tsv|txt|xlsx?)$/i;
const OF_STIMULI = /\b(events?|stimul(i|us)|gpio|ttls?|voltage ?recording|onsets?|triggers?)\b/;
const OF_TIMES = /\b(time ?stamps?|(frame ?)?times)\b/;
const OF_TRACES = /trace|dff|cell|roi/;

/** `files` holds {path, file, role}, and is changed in place. Then `onChange` is called. */
export function fileList(files, onChange) {
  const node = el("div", { class: "files" });
  const having = (...roles) => files.filter(({ role }) => roles.includes(role));

  function change(edit) {
    edit();
    fill(node, files.map(row));
    onChange();
  }

  function row(entry) {
    const onchange = () => change(() => (entry.role = role.value));
    const role = select(ROLES, { "aria-label": `Role of ${entry.path}`, onchange });
    const remove = () => change(() => files.splice(files.indexOf(entry), 1));
    role.value = entry.role;
    return [
      el("span", {}, entry.path),
      role,
      button("Remove", remove, { "aria-label": `Remove ${entry.path}` }),
    ];
  }

  /** A later log takes the place of an earlier one, which stays in the list. */
  function useAsLogs(entries) {
    if (entries.length === 0) return;
    for (const earlier of having("stimuli")) earlier.role = "unused";
    for (const entry of entries) entry.role = "stimuli";
  }

  fill(node, files.map(row));
  return {
    node,
    having,
    add(found, role) {
      const added = sortOut(found, role);
      const staying = files.filter((old) => !added.some(({ path }) => path === old.path));
      change(() => {
        files.splice(0, files.length, ...staying, ...added);
        useAsLogs(added.filter((entry) => entry.role === "stimuli"));
      });
    },
    /** The service also tells a log by its content. Returns whether that changed a role. */
    learnFrom(notes) {
      const told = notes.filter((note) => note.endsWith("was read as a log of stimuli."));
      const isTold = ({ path }) => told.some((note) => note.slice(1).startsWith(path));
      const logs = having("traces", "times").filter(isTold);
      if (logs.length > 0) change(() => useAsLogs(logs));
      return logs.length > 0;
    },
  };
}

/** A suite2p folder also holds the movie, which must not be uploaded. */
function sortOut(found, role) {
  if (!found.some(({ path }) => path.includes("/")))
    return found.map((entry) => ({ ...entry, role: role ?? byName(entry.path) ?? "traces" }));
  if (!found.some(({ path }) => SUITE2P_PART.test(path)))
    throw new Error("That folder holds no F.npy from suite2p. Choose the recording's file itself.");
  return found.flatMap((entry) => {
    if (SUITE2P_PART.test(entry.path)) return { ...entry, role: "traces" };
    const named = /\.(bin|tiff?|log)$/i.test(entry.path) ? undefined : byName(entry.path);
    return named || TABLE.test(entry.path) ? { ...entry, role: named ?? "unused" } : [];
  });
}

function byName(path) {
  const name = path
    .split("/")
    .at(-1)
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
  if (OF_TRACES.test(name)) return undefined;
  return OF_STIMULI.test(name) ? "stimuli" : OF_TIMES.test(name) ? "times" : undefined;
}

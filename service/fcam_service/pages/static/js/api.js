// Calls to the service. Paths are relative, so the pages also work behind a proxy's prefix.

import { askForKey, storedKey } from "./api-key.js";

const RETRY_MS = 2000;

/** An error answer, or none at all (status 0). `errors` holds a 422's pointers and details. */
class Problem extends Error {
  constructor(status, { detail, title, errors = [] }) {
    super(detail ?? title ?? `The service answered ${status}.`);
    this.status = status;
    this.errors = errors;
  }
}

export async function request(path, { headers, ...options } = {}) {
  for (;;) {
    const key = storedKey();
    const authorisation = key === null ? {} : { Authorization: `Bearer ${key}` };
    const response = await send(path, { ...options, headers: { ...headers, ...authorisation } });
    if (response.ok) return response;
    if (response.status !== 401) {
      throw new Problem(response.status, await response.json().catch(() => ({})));
    }
    if (key === storedKey()) await askForKey();
  }
}

/** A list in `query` becomes a parameter that is repeated. */
export function withQuery(path, query) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value].flat().map((item) => [name, item]),
  );
  return pairs.length > 0 ? `${path}?${new URLSearchParams(pairs)}` : path;
}

export async function get(path, query = {}, options = {}) {
  return (await request(withQuery(path, query), options)).json();
}

export async function sendJson(method, path, content) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method, headers, body: JSON.stringify(content) })).json();
}

export async function post(path, body, options = {}) {
  return (await request(path, { method: "POST", body, ...options })).json();
}

/** Files with their `options`. `parts` holds [part's name, file, perhaps the file's path]. */
export function upload(path, options, parts, how = {}) {
  const form = new FormData();
  form.append("options", JSON.stringify(options));
  for (const part of parts) form.append(...part);
  return post(path, form, how);
}

/** For `catch`, where the trials may not allow an answer. The report then says why. */
export function nullIfRefused(error) {
  if (error.status !== 422) throw error;
  return null;
}

export function hasEnded({ status }) {
  return status !== "queued" && status !== "running";
}

/** Yields a job or batch about once a second until it ends, and outlasts a restart of the service. */
export async function* follow(path, signal) {
  let state = await get(path, {}, { signal });
  yield state;
  while (!hasEnded(state)) {
    try {
      state = await get(path, {}, { signal, headers: { Prefer: "wait=1" } });
      yield state;
    } catch (error) {
      if (!(error instanceof Problem) || (error.status > 0 && error.status < 500)) throw error;
      yield { ...state, unreachable: true };
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function send(path, options) {
  try {
    return await fetch(path, options);
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Problem(0, { detail: "The service does not answer. Check that it is running." });
  }
}

// Requests to the service, and its refusals.

import { LANG, t } from "./language.js";

/** An error that carries the service's problem document. */
export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

/** Returns the refusal for a response that failed. `body` is a Response or a Blob; the status 0 means no response. */
export async function readRefusal(status, body) {
  try {
    return new Refusal(JSON.parse(await body.text()));
  } catch {
    const detail = status ? t("The service answered with status {0}.", status) : t("The service cannot be reached.");
    return new Refusal({ detail });
  }
}

/** Returns any error in the shape of the service's remarks, with `prefix` before its text. */
export function errorAsRemark(error, prefix = "") {
  return { ...error.problem, text: prefix + error.message };
}

/** Returns the full URL of a path with its query. A list repeats its parameter, and an empty value is left out. */
export function apiUrl(path, parameters = {}) {
  const lang = LANG !== "en" && path.startsWith("v1/") ? LANG : "";
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries({ ...parameters, lang })) {
    for (const value of [values].flat()) {
      if (value) query.append(name, value);
    }
  }
  // Colons stay as they are, so that EPSG:31467 can be read in the curl command.
  const queryText = query.toString().replaceAll("%3A", ":");
  return new URL(queryText ? `${path}?${queryText}` : path, document.baseURI).href;
}

/** Returns a successful response, or throws a Refusal. `fetchOptions` are those of `fetch`. */
export async function fetchResponse(path, parameters, fetchOptions) {
  const response = await fetch(apiUrl(path, parameters), fetchOptions).catch(() => ({ status: 0 }));
  if (!response.ok) throw await readRefusal(response.status, response);
  return response;
}

/** Returns the JSON of a successful response, or throws a Refusal. */
export async function fetchJson(path, parameters, fetchOptions) {
  const response = await fetchResponse(path, parameters, fetchOptions);
  return response.json();
}

/** Returns the options of `fetch` that post a form, given a list of files for each name of a part. */
export function postFiles(filesByPart) {
  const body = new FormData();
  for (const [partName, files] of Object.entries(filesByPart)) {
    for (const file of files) body.append(partName, file, file.name);
  }
  return { method: "POST", body };
}

/** Returns the details of a table in the service's catalogue. */
export const fetchTable = (name) => fetchJson(`v1/tables/${encodeURIComponent(name)}`);

/**
 * Wraps a function that takes a list of files and further arguments, and returns a promise.
 *
 * The wrapper calls it again only when the files or the other arguments have changed, or the last call has failed.
 */
export function cacheLastCall(sendRequest) {
  let lastCall = null;
  return (files, ...otherArguments) => {
    const key = JSON.stringify(otherArguments);
    if (lastCall?.key !== key || !areSameFiles(files, lastCall.files)) {
      const call = { key, files, promise: sendRequest(files, ...otherArguments) };
      call.promise.catch(() => (call.key = null));
      lastCall = call;
    }
    return lastCall.promise;
  };
}

function areSameFiles(files, others) {
  return files.length === others.length && files.every((file, index) => file === others[index]);
}

/** Numbers the requests of one kind, so that a slow response cannot undo a newer one. */
export class RequestSequence {
  #latest = 0;

  /** Makes all earlier requests obsolete, and returns a function that tells whether this one is still the latest. */
  begin() {
    this.#latest += 1;
    const number = this.#latest;
    return () => number === this.#latest;
  }
}

// What both pages share. Everything is built from nodes, never from markup, so users' text stays text.
import { LANG, t } from "./language.js";

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function table(label, header, rows, { wrap = false, marked = [] } = {}) {
  const cell = (value, column) => element("td", marked.includes(column) ? { class: "coordinate" } : {}, value instanceof Node ? value : String(value ?? ""));
  const head = header.length ? [element("tr", {}, ...header.map((name) => element("th", { scope: "col" }, name)))] : [];
  const body = rows.map((row) => element("tr", {}, ...row.map(cell)));
  const frame = { class: "scroll", tabindex: 0, role: "region", "aria-label": label };
  return element("div", frame, element("table", wrap ? { class: "wrap" } : {}, ...head, ...body));
}

export function metres(value) {
  if (value === null || value === undefined) return t("not stated");
  const [factor, unit] = value >= 1000 ? [1e-3, "km"] : value >= 0.995 ? [1, "m"] : value >= 0.01 ? [100, "cm"] : value >= 1e-4 ? [1e3, "mm"] : [1e6, "µm"];
  return `${Number((value * factor).toPrecision(2))} ${unit}`;
}

export const PASS_COLUMNS = ["source_east", "source_north", "target_east", "target_north"];
export const isMarked = (passPoint) => passPoint.suspect || passPoint.excluded;
export const markedFirst = (passPoints) => passPoints.toSorted((one, other) => isMarked(other) - isMarked(one));

export const counted = (count, noun) => `${count.toLocaleString(LANG)} ${t(count === 1 ? noun : `${noun}s`)}`;

export function address(path, parameters = {}) {
  const given = Object.entries({ ...parameters, lang: LANG !== "en" && path.startsWith("v1/") && LANG }).flatMap(([name, values]) => [values].flat().filter(Boolean).map((value) => [name, value]));
  const query = new URLSearchParams(given).toString().replaceAll("%3A", ":");
  return new URL(path + (query ? `?${query}` : ""), document.baseURI).href;
}

export const shellWord = (text) => (/^[\w@./:=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

// The service's refusal, with its problem document.
export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

// Any error as a remark.
export const remarkOf = (error, prefix = "") => ({ ...error.problem, text: prefix + error.message });

export async function refusal(status, body) {
  try {
    return new Refusal(JSON.parse(await body.text()));
  } catch {
    return new Refusal({ detail: status ? t("The service answered with status {0}.", status) : t("The service cannot be reached.") });
  }
}

export async function answerTo(path, parameters, request) {
  const answer = await fetch(address(path, parameters), request).catch(() => ({ status: 0 }));
  if (!answer.ok) throw await refusal(answer.status, answer);
  return answer;
}

export const ask = async (...request) => (await answerTo(...request)).json();

// A request with lists of files under their parts' names.
export function upload(parts) {
  const body = new FormData();
  for (const [name, files] of Object.entries(parts)) for (const file of files) body.append(name, file, file.name);
  return { method: "POST", body };
}

export function save(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function button(text, onClick, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", onClick);
  return made;
}

// A file's name, at the start of a message, keeps its spelling.
export const sentence = (text) => text.replace(/^[a-z](?=[a-z']* )/, (letter) => letter.toUpperCase());

// Repeats `work` only when its files, or its other arguments, have changed. A failure is not remembered.
export function remembered(work) {
  let last = null;
  return (files, ...rest) => {
    const key = JSON.stringify(rest);
    if (last?.key !== key || files.length !== last.files.length || files.some((file, place) => file !== last.files[place])) {
      const own = (last = { key, files, answer: work(files, ...rest) });
      own.answer.catch(() => (own.key = null));
    }
    return last.answer;
  };
}

// Each call returns a test for "no later call has been made", so that a slow answer cannot undo a newer one.
export function turns() {
  let latest = 0;
  return () => {
    const own = ++latest;
    return () => own === latest;
  };
}

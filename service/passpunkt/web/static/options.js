// Options that have no control of their own, and those that a refusal suggests.

import { ask, button, byId, PASS_COLUMNS } from "./common.js";
import { t } from "./language.js";

const WITH_A_CONTROL = ["source", "target", "via", "inverse", "on_error", "dialect", "model", "residuals", "decimal_mark", "report", "weights", "lang", "office", "job_number", "surveyor"];
const ASKED_ELSEWHERE = [...WITH_A_CONTROL, "east"];
const further = new Map();
let known = [];

const spelt = (name, value) => name === "on_error" ? "Mark bad rows and go on" : `${name.replaceAll("_", " ")}${[undefined, true, "true"].includes(value) ? "" : ` ${value}`}`;
const changed = () => byId("job").dispatchEvent(new Event("options"));

export const furtherOptions = () => Object.fromEntries(further);

// A remark's sentence, with each option that it suggests as the page calls it.
export const inPageWords = ({ text, advice = [] }) =>
  advice.reduce((words, one) => words.replaceAll(one.text, () => `“${spelt(one.option, one.value)}”`), text);

function showChosen() {
  const remove = (name) => () => {
    further.delete(name);
    showChosen();
    byId("run").focus();
    changed();
  };
  byId("chosen").replaceChildren(...[...further].map(([name, value]) => button(`${spelt(name, value)} ×`, remove(name), { "aria-label": t("Remove {0}", spelt(name, value)) })));
}

export function clearOptions() {
  further.clear();
  showChosen();
}

function set(name, value) {
  const control = ["model", "decimal_mark"].includes(name) || byId(name)?.type === "checkbox" ? byId(name) : { on_error: byId("flag"), weights: byId("weighted") }[name];
  if (!control) further.set(name, value);
  else if (control.type === "checkbox") control.checked = true;
  else control.value = value;
  control?.closest("details")?.setAttribute("open", "");
  showChosen();
}

function explain() {
  const option = known.find((one) => one.name === byId("option-name").value);
  byId("option-help").textContent = t(option?.description ?? "");
  byId("option-values").replaceChildren(...(option?.schema.enum ?? []).filter(Boolean).map((value) => new Option(value)));
}

async function loadOptions() {
  if (known.length) return;
  const { paths } = await ask("openapi.json");
  known = paths["/v1/transform/file"].post.parameters.filter(({ name, schema }) => schema.type !== "boolean" && !WITH_A_CONTROL.includes(name));
  byId("option-name").replaceChildren(...known.map(({ name }) => new Option(spelt(name), name)));
  explain();
}

async function askForValue(name) {
  await loadOptions();
  byId("options").open = true;
  byId("option-name").value = name;
  explain();
  byId("option-value").focus();
}

// A button for each option that the remarks suggest. `then` runs once it is set.
export function showOffers(remarks, then) {
  const suggested = remarks.flatMap((remark) => remark.advice ?? []).filter(({ option, value }) => value !== undefined || !ASKED_ELSEWHERE.includes(option));
  const found = suggested.map(({ option, value }) => {
    const column = PASS_COLUMNS.includes(option) && PASS_COLUMNS.find((name) => !further.has(name));
    return column ? [t("the column of the {0}", spelt(column)), [column]] : [spelt(option, value), [option, value]];
  });
  const offers = [...new Map(found)].slice(0, 6).map(([words, [name, value]]) => {
    if (value === undefined) return button(t("Name {0}…", words), () => askForValue(name));
    return button(t("Use “{0}”", words), () => {
      set(name, String(value));
      byId("run").focus();
      then();
    });
  });
  byId("offers").replaceChildren(...offers);
}

function add() {
  const [name, value] = [byId("option-name").value, byId("option-value").value.trim()];
  if (!name || !value) return;
  set(name, value);
  byId("option-value").value = "";
  changed();
}

byId("options").addEventListener("toggle", () => loadOptions().catch((error) => (byId("option-help").textContent = error.message)));
byId("option-name").addEventListener("change", explain);
byId("option-add").addEventListener("click", add);
byId("option-value").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  add();
});

// The extra options, which have no control of their own, and the options that a refusal or a note suggests.
//
// When the user changes an extra option, the form gets the event "options".

import { fetchJson } from "./api.js";
import { button, byId } from "./dom.js";
import { t } from "./language.js";
import { PASS_POINT_COLUMNS } from "./pass_points.js";

/** The options that the list of extra ones leaves out. */
const OPTIONS_WITH_A_CONTROL = [
  ...["source", "target", "via", "inverse", "model", "residuals", "weights"],
  ...["on_error", "dialect", "decimal_mark", "report", "lang", "office", "job_number", "surveyor"],
];
/** The options for whose value a suggestion does not ask, since the form has a better place for that. */
const OPTIONS_ASKED_ELSEWHERE = [...OPTIONS_WITH_A_CONTROL, "east"];
/** The ids of the lists that a suggestion can set. */
const LIST_IDS = { model: "model", decimal_mark: "decimal_mark", residuals: "spread" };
/** For the options whose values are checkboxes, the id of each value's. A value that has none clears the others. */
const CHECKBOX_IDS = {
  on_error: { flag: "flag", drop: "drop" },
  weights: { sigma: "weighted" },
  dialect: { standard: "standard" },
};
/** What the form calls the options whose label is not their name. */
const LABELS = { source: t("From"), target: t("To") };
const MAX_SUGGESTIONS = 6;

const extraValues = new Map();
/** The options that can be added, as openapi.json describes them. They are loaded when first needed. */
let availableOptions = [];
/** The `SystemPicker` for each of the options `source` and `target`. */
let pickers = {};

/** Makes the suggestions of a `source` or a `target` go to these pickers. */
export function registerPickers(pickersByOption) {
  pickers = pickersByOption;
}

/** Returns the extra options that are set, as an object of their values. */
export const extraOptions = () => Object.fromEntries(extraValues);

/** Returns an option with its value as the page calls it, such as "source unit mm". A switch shows no value. */
function describeOption(name, value) {
  if (name === "on_error" && value === "flag") return t("Mark bad rows and go on");
  if (name === "on_error" && value === "drop") return t("Leave out bad rows or features");
  const words = LABELS[name] ?? name.replaceAll("_", " ");
  return [undefined, true, "true"].includes(value) ? words : `${words} ${value}`;
}

/** Returns a remark's sentence, in which each option that it suggests is called as on the page. */
export function textForPage(remark) {
  let text = remark.text;
  for (const advice of remark.advice ?? []) {
    // A function, so that a $ in the value is not taken for a pattern.
    text = text.replaceAll(advice.text, () => `“${describeOption(advice.option, advice.value)}”`);
  }
  return text;
}

function announceChange() {
  byId("job").dispatchEvent(new Event("options"));
}

function removeExtraOption(name) {
  extraValues.delete(name);
  showExtraOptions();
  byId("run").focus();
  announceChange();
}

/** Shows each extra option that is set as a button that removes it. */
function showExtraOptions() {
  const buttons = [...extraValues].map(([name, value]) => {
    const description = describeOption(name, value);
    return button(`${description} ×`, () => removeExtraOption(name), { "aria-label": t("Remove {0}", description) });
  });
  byId("chosen").replaceChildren(...buttons);
}

export function clearExtraOptions() {
  extraValues.clear();
  showExtraOptions();
}

/** Sets an option in its list or its checkboxes. Returns one of those controls, or null if the option has none. */
function setControl(name, value) {
  if (Object.hasOwn(LIST_IDS, name)) {
    const list = byId(LIST_IDS[name]);
    list.value = value;
    return list;
  }
  if (Object.hasOwn(CHECKBOX_IDS, name)) {
    const entries = Object.entries(CHECKBOX_IDS[name]);
    for (const [valueOfBox, id] of entries) byId(id).checked = valueOfBox === value;
    return byId(Object.values(CHECKBOX_IDS[name])[0]);
  }
  if (byId(name)?.type !== "checkbox") return null;
  byId(name).checked = true;
  return byId(name);
}

/** Sets an option in its control, which is brought into view, or else as an extra option. */
async function setOption(name, value) {
  if (Object.hasOwn(pickers, name)) {
    await pickers[name].choose(value);
    return;
  }
  const control = setControl(name, value);
  if (control) control.closest("details")?.setAttribute("open", "");
  else extraValues.set(name, value);
  showExtraOptions();
}

/** Shows the help and the possible values of the option that is selected in the list. */
function showOptionHelp() {
  const option = availableOptions.find(({ name }) => name === byId("option-name").value);
  const values = (option?.schema.enum ?? []).filter(Boolean);
  byId("option-help").textContent = t(option?.description ?? "");
  byId("option-values").replaceChildren(...values.map((value) => new Option(value)));
}

async function loadAvailableOptions() {
  if (availableOptions.length) return;
  const { paths } = await fetchJson("openapi.json");
  const canBeAdded = ({ name, schema }) => schema.type !== "boolean" && !OPTIONS_WITH_A_CONTROL.includes(name);
  availableOptions = paths["/v1/transform/file"].post.parameters.filter(canBeAdded);
  byId("option-name").replaceChildren(...availableOptions.map(({ name }) => new Option(describeOption(name), name)));
  showOptionHelp();
}

/** Opens the options with this one selected, and puts the cursor where its value is typed. */
async function askForValue(name) {
  await loadAvailableOptions();
  byId("options").open = true;
  byId("option-name").value = name;
  showOptionHelp();
  byId("option-value").focus();
}

/** Returns what to offer for a piece of advice: its `description`, the option's `name`, and its `value` if known. */
function suggestionFor({ option, value }) {
  // The columns of pass points are asked for one after another, whichever of them the advice names.
  const nextColumn = PASS_POINT_COLUMNS.includes(option) && PASS_POINT_COLUMNS.find((name) => !extraValues.has(name));
  if (nextColumn) return { description: t("the column of the {0}", describeOption(nextColumn)), name: nextColumn };
  return { description: describeOption(option, value), name: option, value };
}

function createSuggestionButton({ description, name, value }, onAccepted) {
  if (value === undefined) return button(t("Name {0}…", description), () => askForValue(name));
  return button(t("Use “{0}”", description), async () => {
    await setOption(name, String(value));
    byId("run").focus();
    onAccepted();
  });
}

/** Shows a button for each option that the service advises. `onAccepted` is called once one has been set. */
export function showSuggestions(adviceList, onAccepted) {
  const byDescription = new Map();
  for (const advice of adviceList) {
    if (advice.value === undefined && OPTIONS_ASKED_ELSEWHERE.includes(advice.option)) continue;
    const suggestion = suggestionFor(advice);
    byDescription.set(suggestion.description, suggestion);
  }
  const suggestions = [...byDescription.values()].slice(0, MAX_SUGGESTIONS);
  byId("offers").replaceChildren(...suggestions.map((suggestion) => createSuggestionButton(suggestion, onAccepted)));
}

function addTypedOption() {
  const name = byId("option-name").value;
  const value = byId("option-value").value.trim();
  if (!name || !value) return;
  setOption(name, value);
  byId("option-value").value = "";
  announceChange();
}

byId("options").addEventListener("toggle", () => {
  loadAvailableOptions().catch((error) => (byId("option-help").textContent = error.message));
});
// A bad row is either marked or left out.
for (const [value, id] of Object.entries(CHECKBOX_IDS.on_error)) {
  byId(id).addEventListener("change", () => byId(id).checked && setControl("on_error", value));
}
byId("option-name").addEventListener("change", showOptionHelp);
byId("option-add").addEventListener("click", addTypedOption);
byId("option-value").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  addTypedOption();
});

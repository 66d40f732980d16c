// The form's choices live in the page's address, so that it can be kept or passed on. No point ever does.

import { byId } from "./dom.js";

/** The choices in the address with which the page was opened. */
export const initialChoices = new URLSearchParams(location.search);

/** Returns the controls whose values go into the address under their ids. */
const storedControls = () => document.querySelectorAll("#job :is([type=checkbox], #model, #spread, .filing input)");

/** Sets the controls to the values in the address with which the page was opened. */
export function restoreControls() {
  for (const control of storedControls()) {
    const value = initialChoices.get(control.id);
    if (value === null) continue;
    if (control.type === "checkbox") control.checked = value === "true";
    else control.value = value;
  }
  // In an older address, the way with the residuals is a switch.
  if (initialChoices.get("spread") === "false") byId("spread").value = "none";
}

/** Returns a control's value for the address, or an empty text if it has its default. */
function valueToStore(control) {
  if (control.type === "checkbox") return control.checked === control.defaultChecked ? "" : String(control.checked);
  return control.selectedIndex === 0 ? "" : control.value;
}

/** Writes the chosen systems and vias, and the controls that differ from their defaults, into the address. */
export function storeChoices(systemsAndVias) {
  const choices = Object.entries({ lang: initialChoices.get("lang"), ...systemsAndVias });
  for (const control of storedControls()) choices.push([control.id, valueToStore(control)]);
  const query = new URLSearchParams(choices.filter(([, value]) => value));
  const search = query.size ? `?${query}` : "";
  history.replaceState(null, "", location.pathname + search + location.hash);
  updateLanguageLink(query);
}

/** Points the link to the other language at a page with the same choices. */
function updateLanguageLink(query) {
  const isGerman = document.documentElement.lang === "de";
  query.set("lang", isGerman ? "en" : "de");
  byId("language").href = `?${query}`;
  byId("language").textContent = isGerman ? "English" : "Deutsch";
}

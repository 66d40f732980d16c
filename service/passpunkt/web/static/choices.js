// The form's choices live in the page's address, so that it can be kept or passed on. No point ever does.
import { byId } from "./common.js";

const CONTROLS = "#job :is([type=checkbox], #model, .filing input)";
export const kept = new URLSearchParams(location.search);

export function restoreControls() {
  for (const control of document.querySelectorAll(CONTROLS)) {
    if (kept.has(control.id)) control[control.type === "checkbox" ? "checked" : "value"] = control.type === "checkbox" ? kept.get(control.id) === "true" : kept.get(control.id);
  }
}

export function keepChoices(more) {
  const usual = (control) => (control.type === "checkbox" ? control.checked === control.defaultChecked : control.selectedIndex === 0 || !control.value);
  const own = [...document.querySelectorAll(CONTROLS)].filter((control) => !usual(control)).map((control) => [control.id, control.type === "checkbox" ? String(control.checked) : control.value]);
  const query = new URLSearchParams([...Object.entries({ lang: kept.get("lang"), ...more }), ...own].filter(([, value]) => value));
  history.replaceState(null, "", `${location.pathname}${query.size ? `?${query}` : ""}${location.hash}`);
  query.set("lang", document.documentElement.lang === "de" ? "en" : "de");
  Object.assign(byId("language"), { href: `?${query}`, textContent: query.get("lang") === "de" ? "Deutsch" : "English" });
}

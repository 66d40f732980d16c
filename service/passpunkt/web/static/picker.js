// A search box for coordinate systems, after the ARIA combobox pattern.

import { ask, element, turns } from "./common.js";
import { t } from "./language.js";

export function picker(input, onChange) {
  const list = element("ul", { id: `${input.id}-list`, role: "listbox", "aria-label": t("Systems found"), tabindex: -1, hidden: "" });
  const hint = element("p", { id: `${input.id}-name`, class: "hint" });
  input.after(list, hint);
  const roles = { role: "combobox", "aria-controls": list.id, "aria-expanded": false, "aria-autocomplete": "list" };
  for (const [name, value] of Object.entries({ ...roles, "aria-describedby": hint.id, autocomplete: "off" })) input.setAttribute(name, value);

  const turn = turns();
  let found = [];
  let active = -1;
  const state = { system: null, choose };

  function open(systems) {
    found = systems;
    list.replaceChildren(
      ...systems.map((system, index) => {
        const area = element("span", { class: "hint" }, system.area);
        const item = element("li", { id: `${list.id}-${index}`, role: "option" }, `${system.code} ${system.name}`, area);
        item.addEventListener("mousedown", (event) => {
          event.preventDefault();
          choose(system.code);
        });
        return item;
      }),
    );
    list.hidden = !systems.length;
    input.setAttribute("aria-expanded", String(!list.hidden));
    highlight(-1);
  }

  function highlight(index) {
    active = index;
    [...list.children].forEach((item, place) => item.setAttribute("aria-selected", String(place === index)));
    input.setAttribute("aria-activedescendant", list.children[index]?.id ?? "");
    list.children[index]?.scrollIntoView({ block: "nearest" });
  }

  async function choose(code, { typing = false } = {}) {
    const current = turn();
    if (!typing) input.value = code;
    open([]);
    const system = code ? await ask(`v1/systems/${encodeURIComponent(code)}`).catch((error) => ({ error })) : { error: { message: "" } };
    if (!current()) return;
    state.system = system.error ? null : system;
    hint.textContent = system.error ? system.error.message : t("{0}; {1} and {2} in {3}", system.name, ...[...system.axes, system.unit].map((word) => t(word))) + (system.height ? `; ${system.height}` : "");
    await onChange();
  }

  input.addEventListener("input", async () => {
    const text = input.value.trim();
    state.system = null;
    hint.textContent = "";
    onChange();
    if (/^((epsg:)?\d{4,5}(\+\d{4,5})?|esri:\d{5,6})$/i.test(text)) return choose(text, { typing: true });
    const current = turn();
    const { systems } = text ? await ask("v1/systems", { q: text.slice(0, 200), limit: 30 }).catch(() => ({ systems: [] })) : { systems: [] };
    if (!current()) return;
    open(document.activeElement === input ? systems : []);
    hint.textContent = !text ? "" : systems.length ? t("Pick a system from the list.") : t("No system has such a name or code.");
  });
  input.addEventListener("keydown", (event) => {
    if (list.hidden || !["ArrowDown", "ArrowUp", "Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    if (event.key === "Escape") open([]);
    else if (event.key === "Enter") choose(found[Math.max(active, 0)].code);
    else highlight(event.key === "ArrowDown" ? (active + 1) % found.length : (Math.max(active, 0) || found.length) - 1);
  });
  input.addEventListener("blur", () => open([]));
  return state;
}

// A search box for coordinate systems, after the ARIA combobox pattern.

import { fetchJson, RequestSequence } from "./api.js";
import { element, setAttributes } from "./dom.js";
import { t } from "./language.js";

/** What is taken as a system's code while it is typed, such as 25832, EPSG:25832+7837 or ESRI:102100. */
const SYSTEM_CODE = /^((epsg:)?\d{4,5}(\+\d{4,5})?|esri:\d{5,6})$/i;
const NONE_HIGHLIGHTED = -1;

/** Returns the systems that match a text. If the search fails there are none. */
async function searchSystems(text) {
  if (!text) return [];
  try {
    return (await fetchJson("v1/systems", { q: text.slice(0, 200), limit: 30 })).systems;
  } catch {
    return [];
  }
}

/** Returns a system's name, its axes with their unit, and its heights if it has any. */
function describeSystem(system) {
  const axesAndUnit = [...system.axes, system.unit].map((word) => t(word));
  const description = t("{0}; {1} and {2} in {3}", system.name, ...axesAndUnit);
  return system.height ? `${description}; ${system.height}` : description;
}

/** Returns the `system` with this code, or null, and the `message` to show under the box. */
async function lookUpSystem(code) {
  if (!code) return { system: null, message: "" };
  try {
    const system = await fetchJson(`v1/systems/${encodeURIComponent(code)}`);
    return { system, message: describeSystem(system) };
  } catch (error) {
    return { system: null, message: error.message };
  }
}

/** Makes a text box search for systems as the user types, and offer them in a list. */
export class SystemPicker {
  /** The chosen system as /v1/systems/{code} describes it, or null. */
  system = null;

  #input;
  #list;
  #hint;
  #onChange;
  #requests = new RequestSequence();
  #matches = [];
  #highlighted = NONE_HIGHLIGHTED;

  /** `onChange` is called whenever `system` may have changed. */
  constructor(input, onChange) {
    this.#input = input;
    this.#onChange = onChange;
    this.#list = element("ul", {
      id: `${input.id}-list`,
      role: "listbox",
      "aria-label": t("Systems found"),
      tabindex: -1,
      hidden: "",
    });
    this.#hint = element("p", { id: `${input.id}-name`, class: "hint" });
    input.after(this.#list, this.#hint);
    setAttributes(input, {
      role: "combobox",
      "aria-controls": this.#list.id,
      "aria-expanded": false,
      "aria-autocomplete": "list",
      "aria-describedby": this.#hint.id,
      autocomplete: "off",
    });
    input.addEventListener("input", () => this.#handleTyping());
    input.addEventListener("keydown", (event) => this.#handleKey(event));
    input.addEventListener("blur", () => this.#showMatches([]));
  }

  /** Whether the box holds a text from which no system has been chosen. */
  get isUnresolved() {
    return !this.system && this.#input.value.trim() !== "";
  }

  /** Chooses the system with this code, or none for an empty one. It resolves when `onChange` has finished. */
  choose(code) {
    this.#input.value = code;
    return this.#load(code);
  }

  /** Loads a system without touching the text in the box. */
  async #load(code) {
    const isCurrent = this.#requests.begin();
    this.#showMatches([]);
    const { system, message } = await lookUpSystem(code);
    if (!isCurrent()) return;
    this.system = system;
    this.#hint.textContent = message;
    await this.#onChange();
  }

  async #handleTyping() {
    const text = this.#input.value.trim();
    this.system = null;
    this.#hint.textContent = "";
    this.#onChange();
    if (SYSTEM_CODE.test(text)) {
      await this.#load(text);
      return;
    }

    const isCurrent = this.#requests.begin();
    const systems = await searchSystems(text);
    if (!isCurrent()) return;
    this.#showMatches(document.activeElement === this.#input ? systems : []);
    if (systems.length) this.#hint.textContent = t("Pick a system from the list.");
    else if (text) this.#hint.textContent = t("No system has such a name or code.");
  }

  #handleKey(event) {
    if (this.#list.hidden) return;
    const count = this.#matches.length;
    switch (event.key) {
      case "ArrowDown":
        this.#highlight((this.#highlighted + 1) % count);
        break;
      case "ArrowUp":
        this.#highlight(this.#highlighted > 0 ? this.#highlighted - 1 : count - 1);
        break;
      case "Enter":
        this.choose(this.#matches[Math.max(this.#highlighted, 0)].code);
        break;
      case "Escape":
        this.#showMatches([]);
        break;
      default:
        return;
    }
    event.preventDefault();
  }

  /** Shows these systems in the list, which closes if there are none. */
  #showMatches(systems) {
    this.#matches = systems;
    this.#list.replaceChildren(...systems.map((system, index) => this.#createItem(system, index)));
    this.#list.hidden = !systems.length;
    this.#input.setAttribute("aria-expanded", String(!this.#list.hidden));
    this.#highlight(NONE_HIGHLIGHTED);
  }

  #createItem(system, index) {
    const attributes = { id: `${this.#list.id}-${index}`, role: "option" };
    const area = element("span", { class: "hint" }, system.area);
    const item = element("li", attributes, `${system.code} ${system.name}`, area);
    // A click would come too late: the box would lose its focus first, and close the list.
    item.addEventListener("mousedown", (event) => {
      event.preventDefault();
      this.choose(system.code);
    });
    return item;
  }

  #highlight(index) {
    this.#highlighted = index;
    const items = [...this.#list.children];
    for (const item of items) item.setAttribute("aria-selected", String(item === items[index]));
    this.#input.setAttribute("aria-activedescendant", items[index]?.id ?? "");
    items[index]?.scrollIntoView({ block: "nearest" });
  }
}

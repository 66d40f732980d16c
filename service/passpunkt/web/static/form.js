// What the transformation form holds, and the job that it makes.

import { byId } from "./dom.js";
import { TextOrFileInput } from "./file_input.js";
import { excludedIds } from "./fit.js";
import { t } from "./language.js";
import { extraOptions, registerPickers } from "./options.js";
import { SystemPicker } from "./picker.js";
import { canBeInverted, chosenVias, needsVia, offersAnyVia, showViaHint } from "./vias.js";

/** The options whose checkbox has their name as its id. */
const SWITCHES = ["accuracy", "mixed_zones", "extrapolate", "skip_area_check", "literal", "strict"];

/** Returns the value if the checkbox with this id is checked, and else the empty text, which is never sent. */
const valueIfChecked = (id, value = "true") => (byId(id).checked ? value : "");

/** Returns the office, the job number and the surveyor. */
function filingParameters() {
  const inputs = [...document.querySelectorAll(".filing input")];
  return Object.fromEntries(inputs.map((input) => [input.id, input.value.trim()]));
}

/** Returns the parameters for a job that goes through its own pass points. */
function passPointParameters() {
  return {
    model: byId("model").value,
    // It is always sent, since the service's default changes with the weights.
    residuals: byId("spread-row").hidden ? "" : byId("spread").value,
    weights: valueIfChecked("weighted", "sigma"),
    exclude: [...excludedIds],
  };
}

/** Returns the parameters for a job without pass points. `suggestedVia` counts if the list has no selection. */
function viaParameters(suggestedVia) {
  const vias = chosenVias();
  return { via: vias.length ? vias : suggestedVia, inverse: valueIfChecked("inverse") };
}

/** The form's systems and inputs, and what is known about its file. */
export class JobForm {
  /** The numbers of the columns `east` and `north`, where the user has chosen them. */
  columns = {};
  /** What /v1/inspect has found in the file, if it is a data set and no point list. */
  dataSet = null;

  /** The three functions are called when the user changes a system, the points, or the pass points. */
  constructor({ onSystemChange, onPointsChange, onPassPointsChange }) {
    this.source = new SystemPicker(byId("source"), onSystemChange);
    this.target = new SystemPicker(byId("target"), onSystemChange);
    registerPickers({ source: this.source, target: this.target });
    this.points = new TextOrFileInput("points", "file", "points.csv", onPointsChange);
    this.oldList = new TextOrFileInput("pass-points", "pass-file", "pass-points.csv", onPassPointsChange);
    this.newList = new TextOrFileInput("new-points", "new-file", "new.csv", onPassPointsChange);
  }

  get hasBothSystems() {
    return Boolean(this.source.system && this.target.system);
  }

  get hasPassPoints() {
    return this.oldList.files().length > 0;
  }

  /** Returns the one file of pass points, or the old list and the new. A new list alone does not count. */
  passPointFiles() {
    return this.hasPassPoints ? [...this.oldList.files(), ...this.newList.files()] : [];
  }

  /** Returns a map from each file that stands for pasted text to that text. */
  pastedTexts() {
    const pasted = [this.points, this.oldList, this.newList].filter((input) => typeof input.content() === "string");
    return new Map(pasted.map((input) => [input.files()[0], input.content()]));
  }

  /** Returns the codes of the systems and the names of the vias, as the page's address keeps them. */
  systemsAndVias() {
    return {
      source: this.source.system?.whole,
      target: this.target.system?.whole,
      via: byId("via").value,
    };
  }

  /** Returns the job as it stands now: its `files`, its `passPointFiles` and its `parameters`. */
  job() {
    const extra = extraOptions();
    const hasBothColumns = this.columns.east && this.columns.north;
    const parameters = {
      source: this.source.system?.whole,
      target: this.target.system?.whole,
      ...filingParameters(),
      on_error: valueIfChecked("flag", "flag") || valueIfChecked("drop", "drop"),
      ...Object.fromEntries(SWITCHES.map((name) => [name, valueIfChecked(name)])),
      dialect: valueIfChecked("standard", "standard"),
      decimal_mark: byId("decimal_mark").value,
      ...(hasBothColumns ? this.columns : {}),
      ...extra,
      ...(this.hasPassPoints ? passPointParameters() : viaParameters(extra.via)),
    };
    if (extra.exclude) parameters.exclude = [extra.exclude, ...excludedIds];
    return { files: this.points.files(), passPointFiles: this.passPointFiles(), parameters };
  }

  /** Returns a sentence on what the route still needs, or an empty text if it has its systems and its via. */
  whatRouteLacks() {
    if (this.source.isUnresolved || this.target.isUnresolved) return t("Pick each system from its list.");
    if (this.hasPassPoints) return "";
    const isSourceKnown = this.source.system || this.dataSet?.declared.length;
    if (!isSourceKnown || !this.target.system) return t("Pick both systems, or give pass points.");
    if (needsVia() && !byId("via").value) {
      return t("The datums differ: choose what leads from one to the other, or give pass points.");
    }
    return "";
  }

  /** Returns a sentence on what the job still needs, or an empty text if it can run. */
  whatJobLacks() {
    const lackOfRoute = this.whatRouteLacks();
    if (lackOfRoute) return lackOfRoute;
    return this.points.files().length ? "" : t("Paste points, or choose a file.");
  }

  /** Hides the controls that mean nothing with the present choices, and shows the others. */
  showRelevantControls() {
    byId("via-row").hidden = this.hasPassPoints || (!needsVia() && !offersAnyVia());
    const canInvert = canBeInverted();
    byId("inverse-row").hidden = !canInvert;
    if (!canInvert) byId("inverse").checked = false;
    byId("spread-row").hidden = /mesh|height/.test(byId("model").value);
    showViaHint();
  }
}

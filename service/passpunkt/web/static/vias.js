// The list of whole routes, for positions and heights together. It is ranked for where the data lies.

import { fetchJson, RequestSequence } from "./api.js";
import { byId } from "./dom.js";
import { formatLength } from "./format.js";
import { t } from "./language.js";

const requests = new RequestSequence();
/** The links of the route to select as soon as the list has it, in any order. */
let wantedLinks = [];

/** The last response of /v1/vias, and its parameters as JSON. */
let ranking = { same_datum: true, vias: [] };
let rankedFor = "";

/** Tells whether the datums differ, or may differ while the list is loading. */
export const needsVia = () => !ranking.same_datum;

/** Tells whether the list has a route, beside its first entry, which stands for none. */
export const offersAnyVia = () => byId("via").options.length > 1;

const selectedRoute = () => ranking.vias.find((candidate) => candidate.via === byId("via").value);

/** Tells whether the selected route is a table on one datum, whose direction the systems do not tell. */
export const canBeInverted = () => !needsVia() && Boolean(selectedRoute()) && selectedRoute().kind !== "height";

/** Notes the route to select once the list is loaded. Each argument is a via, a chain of them, or empty. */
export function preselectVias(...vias) {
  wantedLinks = vias.filter(Boolean).flatMap((via) => via.split(","));
}

/** Tells whether a route has just these links, by their codes or their everyday names, in either direction. */
function hasLinks(candidate, links) {
  const spell = (names) => [...names].sort().join();
  return [candidate.links, candidate.name.split(", ")].some((names) => spell(names) === spell(links));
}

/** Returns a route's line. One with a grid stands under the grid's everyday name, and any other under its via. */
function describeRoute({ name, via, description }, remarks) {
  const hasEverydayName = name !== description && name !== via;
  return hasEverydayName ? `${name} (${via}), ${remarks}` : `${via}, ${remarks}: ${description}`;
}

function createOption(candidate, rank) {
  const lacksGrid = candidate.missing.length > 0;
  const remarks = [t("accuracy {0}", formatLength(candidate.accuracy))];
  if (candidate.kind !== "height" && candidate.height_accuracy) {
    remarks.push(t("heights {0}", formatLength(candidate.height_accuracy)));
  }
  if (candidate.needs_epoch) remarks.push(t("needs an epoch"));
  if (candidate.positions_only) remarks.push(t("positions only"));
  if (candidate.problem) {
    remarks.push(candidate.problem);
  } else if (candidate.covers === false) {
    remarks.push(t("not for this place"));
  } else if (candidate.made_for.length) {
    remarks.push(t("made for {0}", candidate.made_for.join(", ")));
  } else if (rank > 0 && candidate.distance_to_best) {
    remarks.push(t("{0} from the first", formatLength(candidate.distance_to_best)));
  }
  if (lacksGrid) remarks.push(t("grid missing"));
  const option = new Option(describeRoute(candidate, remarks.join(", ")), candidate.via);
  option.disabled = lacksGrid;
  option.title = [candidate.via, candidate.description, candidate.area].filter(Boolean).join("\n");
  return option;
}

/** Fills the list, and keeps its selection if that is among the routes. */
function fillList() {
  const list = byId("via");
  const links = list.value ? list.value.split(",") : wantedLinks;
  const textForNone = needsVia() ? t("choose a route") : t("no table: an exact change on one datum");
  list.replaceChildren(new Option(textForNone, ""), ...ranking.vias.map(createOption));
  const selected = ranking.vias.find((candidate) => hasLinks(candidate, links));
  if (selected) {
    list.value = selected.via;
    wantedLinks = [];
  }
}

/** Returns the area of the selected route, or else advice on choosing one. */
function viaHint() {
  const route = selectedRoute();
  if (route) return route.area ? t("Its area: {0}", route.area) : route.description;
  if (offersAnyVia()) {
    return needsVia() ? t("The datums differ, so the choice is yours. The best for your points come first.") : "";
  }
  return ranking.remarks?.find(({ code }) => code === "no-candidate")?.text ?? "";
}

/** Shows the hint, and under it the grids that routes lack, each with its publisher. */
export function showViaHint() {
  byId("via-hint").textContent = viaHint();
  const lacking = ranking.vias.filter((candidate) => candidate.missing.length && candidate.covers !== false);
  const files = [...new Set(lacking.flatMap((candidate) => candidate.missing))];
  byId("missing-grids").textContent = files.length
    ? t("Missing here: {0}. Whoever runs this service can get them with passpunkt grids fetch.", files.join("; "))
    : "";
}

/** Empties the list. If both systems are known, their datums count as different until the service has said. */
export function clearVias(areBothSystemsKnown) {
  // A response that is still on its way is for the old systems.
  requests.begin();
  ranking = { same_datum: !areBothSystemsKnown, vias: [] };
  rankedFor = "";
  byId("via").replaceChildren();
}

/** Fills the list for two systems. `point` has `east` and `north` of the data, if that is known by now. */
export async function loadVias(source, target, point = {}) {
  const parameters = { source: source.whole, target: target.whole, ...point };
  if (rankedFor === JSON.stringify(parameters)) return;
  const isCurrent = requests.begin();
  const response = await fetchJson("v1/vias", parameters);
  if (!isCurrent()) return;
  ranking = response;
  rankedFor = JSON.stringify(parameters);
  fillList();
}

/** Returns the links of the selected route, in the order of travel. */
export const chosenVias = () => selectedRoute()?.links ?? [];

// The two lists of vias, for positions and for heights. They are ranked for where the data lies.

import { fetchJson, RequestSequence } from "./api.js";
import { byId } from "./dom.js";
import { formatLength } from "./format.js";
import { t } from "./language.js";

const LIST_IDS = ["via", "height-via"];
const requests = new RequestSequence();
/** For each list, the via to select as soon as the list has it. */
const wantedVias = new Map();

/** The last response of /v1/vias, and its parameters as JSON. */
let ranking = { same_datum: true, vias: [] };
let rankedFor = "";

/** Tells whether the datums differ, or may differ while the lists are loading. */
export const needsVia = () => !ranking.same_datum;

/** Tells whether the list with this id has a via, beside its first entry, which stands for none. */
export const offersAnyVia = (listId) => byId(listId).options.length > 1;

const selectedIn = (listId) => ranking.vias.find((candidate) => candidate.via === byId(listId).value);

/** Notes the via to select in each list once it is loaded. `viaOf` takes a list's id. */
export function preselectVias(viaOf) {
  for (const listId of LIST_IDS) wantedVias.set(listId, viaOf(listId));
}

function createOption(candidate, rank) {
  const lacksGrid = candidate.missing.length > 0;
  const remarks = [t("accuracy {0}", formatLength(candidate.accuracy))];
  if (lacksGrid) remarks.push(t("grid missing"));
  if (candidate.covers === false) {
    remarks.push(t("not for this place"));
  } else if (rank > 0 && candidate.distance_to_best !== null) {
    remarks.push(t("{0} from the first", formatLength(candidate.distance_to_best)));
  }
  const text = `${candidate.via}, ${remarks.join(", ")}: ${candidate.description || candidate.kind}`;
  const option = new Option(text, candidate.via);
  option.disabled = lacksGrid;
  option.title = candidate.area;
  return option;
}

/** Fills a list with candidates, and keeps its selection if that is among them. */
function fillList(listId, textForNone, candidates) {
  const list = byId(listId);
  const selected = list.value || wantedVias.get(listId);
  list.replaceChildren(new Option(textForNone, ""), ...candidates.map(createOption));
  if (candidates.some((candidate) => candidate.via === selected)) {
    list.value = selected;
    wantedVias.delete(listId);
  }
}

/** Returns the area of the selected via, or else advice on choosing one. */
function viaHint() {
  const area = selectedIn("via")?.area;
  if (area) return t("Its area: {0}", area);
  if (!needsVia()) return "";
  if (offersAnyVia("via")) return t("The datums differ, so the choice is yours. The best for your points come first.");
  return t("Nothing here joins these datums. Give your own pass points.");
}

export function showViaHint() {
  byId("via-hint").textContent = viaHint();
}

/** Empties both lists. If both systems are known, their datums count as different until the service has said. */
export function clearVias(areBothSystemsKnown) {
  // A response that is still on its way is for the old systems.
  requests.begin();
  ranking = { same_datum: !areBothSystemsKnown, vias: [] };
  rankedFor = "";
  for (const listId of LIST_IDS) byId(listId).replaceChildren();
}

/** Fills both lists for two systems. `point` has `east` and `north` of the data, if that is known by now. */
export async function loadVias(source, target, point = {}) {
  const parameters = { source: source.whole, target: target.whole, ...point };
  if (rankedFor === JSON.stringify(parameters)) return;
  const isCurrent = requests.begin();
  const response = await fetchJson("v1/vias", parameters);
  if (!isCurrent()) return;
  ranking = response;
  rankedFor = JSON.stringify(parameters);

  const forPositions = ranking.vias.filter((candidate) => candidate.kind !== "height");
  const forHeights = ranking.vias.filter((candidate) => candidate.kind === "height");
  const textForNone = needsVia() ? t("choose a table, grid or operation") : t("no table: an exact change on one datum");
  fillList("via", textForNone, forPositions);
  fillList("height-via", t("choose a geoid, table or operation"), forHeights);
}

/** Returns the names of the selected vias, in the order in which they are applied. */
export function chosenVias() {
  const names = [byId("via").value, byId("height-via").value];
  if (selectedIn("height-via")?.comes_first) names.reverse();
  return names.filter(Boolean);
}

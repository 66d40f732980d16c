// The two lists of vias, for positions and for heights. They are ranked for where the data lies.
import { ask, byId, metres, turns } from "./common.js";
import { t } from "./language.js";

const turn = turns();
let [offer, askedFor] = [{ same_datum: true, vias: [] }, ""];
export const preset = { via: "", "height-via": "" };
export const needsVia = () => !offer.same_datum;

function optionOf(one, place) {
  const remarks = [t("accuracy {0}", metres(one.accuracy))];
  if (one.missing.length) remarks.push(t("grid missing"));
  if (one.covers === false) remarks.push(t("not for this place"));
  else if (place && one.distance_to_best !== null) remarks.push(t("{0} from the first", metres(one.distance_to_best)));
  const option = new Option(`${one.via}, ${remarks.join(", ")}: ${one.description || one.kind}`, one.via);
  return Object.assign(option, { disabled: one.missing.length > 0, title: one.area });
}

function fill(id, first, vias) {
  const chosen = byId(id).value || preset[id];
  byId(id).replaceChildren(new Option(first, ""), ...vias.map(optionOf));
  if (vias.some((one) => one.via === chosen)) [byId(id).value, preset[id]] = [chosen, ""];
}

export function showViaHint() {
  const chosen = offer.vias.find((one) => one.via === byId("via").value);
  const advice = byId("via").options.length > 1 ? t("The datums differ, so the choice is yours. The best for your points come first.") : t("Nothing here joins these datums. Give your own pass points.");
  byId("via-hint").textContent = chosen?.area ? t("Its area: {0}", chosen.area) : needsVia() ? advice : "";
}

export function forgetVias(bothKnown) {
  turn();
  [offer, askedFor] = [{ same_datum: !bothKnown, vias: [] }, ""];
  for (const id of Object.keys(preset)) byId(id).replaceChildren();
}

// `point` has east and north, if the data is known by now.
export async function loadVias(source, target, point = {}) {
  const parameters = { source: source.whole, target: target.whole, ...point };
  if (askedFor === JSON.stringify(parameters)) return;
  const current = turn();
  const answer = await ask("v1/vias", parameters);
  if (!current()) return;
  [offer, askedFor] = [answer, JSON.stringify(parameters)];
  fill("via", needsVia() ? t("choose a table, grid or operation") : t("no table: an exact change on one datum"), offer.vias.filter((one) => one.kind !== "height"));
  fill("height-via", t("choose a geoid, table or operation"), offer.vias.filter((one) => one.kind === "height"));
}

// In the order of travel.
export function chosenVias() {
  const [position, height] = [byId("via").value, byId("height-via").value];
  return (offer.vias.find((one) => one.via === height)?.comes_first ? [height, position] : [position, height]).filter(Boolean);
}

// The caller's own pass points: the fit's figures, its residuals, and the points that are left out.

import { answerTo, ask, button, byId, counted, element, markedFirst, metres, PASS_COLUMNS, remembered, save, table, upload } from "./common.js";

const MOST_ROWS = 300;
const MODELS = { helmert: "Helmert", rigid: "Rigid", affine: "Affine", mesh: "Mesh" };
const TAKEN = /^((source|target)(_east|_north|_offset)?|model|residuals|exclude|skip_area_check|encoding|decimal_mark|angles)$/;
export const excluded = new Set();

const forTheFit = (parameters) => Object.fromEntries(Object.entries(parameters).filter(([name]) => TAKEN.test(name)));
const askOnce = remembered((lists, parameters) => ask("v1/fit", parameters, upload({ pass_points: lists })));
export const fitOf = (lists, parameters) => askOnce(lists, forTheFit(parameters));

export async function saveFit(lists, parameters, answer) {
  const file = await answerTo("v1/fit", { ...forTheFit(parameters), answer }, upload({ pass_points: lists }));
  save(await file.blob(), `${parameters.model}.${answer === "table" ? "json" : "html"}`);
}

const signed = (value, decimals) => (Number(value.toFixed(decimals)) < 0 ? "−" : "+") + Math.abs(value).toFixed(decimals);
const withError = (text, sigma, factor, decimals) => text + (sigma ? ` ± ${(sigma * factor).toFixed(decimals)}` : "");
const scale = (one) => `${one.scale.toFixed(8)} (${withError(signed((one.scale - 1) * 1e6, 1), one.sigma_scale, 1e6, 1)} ppm)`;
const rotation = (one) => `${withError(signed(one.rotation / 0.9, 5), one.sigma_rotation, 1 / 0.9, 5)} gon, or ${signed(one.rotation, 5)}°, clockwise`;

function parameters(fit) {
  const model = ["Model", `${MODELS[fit.model]}, through ${counted(fit.pass_points, "pass point")}`];
  const doubt = fit.suspects.length ? ", with the suspects in" : "";
  if (fit.model === "mesh") return [model, ["Accuracy", `${metres(fit.cross_validation.rms)}${doubt}, found by leaving pass points out`]];
  const turned = Object.entries(fit.axes ?? { "": fit }).flatMap(([axis, one]) => [
    [axis ? `Scale, ${axis}` : "Scale", scale(one)],
    [axis ? `Rotation, ${axis}` : "Rotation", rotation(one)],
  ]);
  const shift = `${signed(fit.shift.east, 3)} east, ${signed(fit.shift.north, 3)} north, at the pass points' centre`;
  const sigma = fit.redundancy ? `${metres(fit.sigma)} for one coordinate${doubt}; redundancy ${fit.redundancy}` : "unknown: nothing checks this fit";
  return [model, ...turned, ["Shift", shift], ["Sigma", sigma]];
}

function tick(point, onChange) {
  const box = element("input", { type: "checkbox", "aria-label": `Use ${point.id}`, "data-id": point.id });
  box.checked = !point.excluded;
  box.addEventListener("change", () => {
    excluded[box.checked ? "delete" : "add"](point.id);
    onChange();
  });
  return box;
}

const tickOf = (id) => [...byId("residuals").querySelectorAll("input")].find((box) => box.dataset.id === id);

function showResiduals(fit, onChange) {
  // An unticked point keeps its row, though the service lists it last.
  const before = [...byId("residuals").querySelectorAll("input")].map((box) => box.dataset.id);
  const points = fit.points.length > MOST_ROWS ? markedFirst(fit.points).slice(0, MOST_ROWS) : [...fit.points];
  if (excluded.size && points.every(({ id }) => before.includes(id))) points.sort((one, other) => before.indexOf(one.id) - before.indexOf(other.id));
  const decimals = PASS_COLUMNS.map((key) => [3, 4, 6].find((count) => points.every((point) => Math.abs(point[key].toFixed(count) - point[key]) < 1e-8)) ?? 9);
  const rows = points.map((point) => [
    tick(point, onChange),
    element("span", {}, point.id, element("small", {}, point.excluded ? "left out" : point.suspect ? "suspect" : "")),
    ...[point.residual_east, point.residual_north].map((value) => (value === null ? "" : signed(value, 3))),
    ...PASS_COLUMNS.map((key, place) => point[key].toFixed(decimals[place])),
  ]);
  const header = ["use", "id", "Δ east", "Δ north", "old east", "old north", "new east", "new north"];
  const [focused, scrolled] = [document.activeElement.dataset.id, byId("residuals").firstChild?.scrollTop];
  byId("residuals").replaceChildren(table("The pass points as read, and their residuals", header, rows));
  byId("residuals").firstChild.scrollTop = scrolled;
  byId("residuals").querySelectorAll("tr:has(td)").forEach((row, place) => (row.className = points[place].excluded ? "left-out" : points[place].suspect ? "suspect" : ""));
  tickOf(focused)?.focus();
  const of = fit.model === "mesh" ? " A mesh leaves none, so these are a Helmert fit's." : "";
  const rest = points.length < fit.points.length ? ` The first ${MOST_ROWS} are shown; the protocol has all.` : "";
  byId("residuals-hint").textContent = `The points as they were read. Δ is the residual in metres: given minus transformed.${of}${rest}`;
}

function showSuspects(fit, onChange) {
  const leaveOut = (id) => () => {
    excluded.add(id);
    tickOf(id)?.focus();
    onChange();
  };
  const lines = fit.suspect_errors.slice(0, 10).map(({ id, east, north, cause }) => {
    const words = `Suspect: ${id} is ${metres(Math.hypot(east, north))} off against the others${cause ? `; ${cause}` : ""}. `;
    return element("span", {}, words, button(`Leave out ${id}`, leaveOut(id)));
  });
  byId("suspects").replaceChildren(...lines);
  byId("suspects").hidden = !lines.length;
}

// Without a fit, the ticks stay for as long as a point is left out, so that it can be taken back.
export function showFit(fit, onChange) {
  byId("fit").hidden = !fit && !excluded.size;
  byId("fit").classList.toggle("failed", !fit);
  if (!fit) return;
  byId("parameters").replaceChildren(table("Parameters", [], parameters(fit), { wrap: true }));
  showSuspects(fit, onChange);
  showResiduals(fit, onChange);
}

// The caller's own pass points: the fit's figures, its residuals, and the points that are left out.

import { answerTo, ask, button, byId, counted, element, markedFirst, metres, PASS_COLUMNS, remembered, save, table, upload } from "./common.js";
import { t } from "./language.js";

const MOST_ROWS = 300;
const MODELS = { helmert: t("Helmert"), rigid: t("Rigid"), affine: t("Affine"), mesh: "Mesh", helmert3d: t("Helmert") };
const TAKEN = /^((source|target)(_east|_north|_offset|_unit)?|model|residuals|exclude|weights|sigma|check|office|job_number|surveyor|skip_area_check|literal|encoding|decimal_mark|angles)$/;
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
const rotation = (one) => t("{0} gon, or {1}°, clockwise", withError(signed(one.rotation / 0.9, 5), one.sigma_rotation, 1 / 0.9, 5), signed(one.rotation, 5));

function parameters(fit) {
  const model = ["Model", t("{0}, through {1}", MODELS[fit.model] ?? t("Heights"), counted(fit.pass_points, "pass point"))];
  const doubt = fit.suspects.length ? t(", with the suspects in") : "";
  if (fit.model === "mesh") return [model, [t("Accuracy"), t("{0}{1}, found by leaving pass points out", metres(fit.cross_validation.rms), doubt)]];
  const known = Object.entries(fit.validation).filter(([, rms]) => rms !== null);
  const leftOut = known.length ? [[t("Points left out"), known.map(([way, rms]) => `${t(way)} ${metres(rms)}`).join(", ")]] : [];
  if (!fit.scale) return [model, [t("Sigma"), metres(fit.sigma)], ...leftOut];
  const turned = Object.entries(fit.axes ?? { "": fit }).flatMap(([axis, one]) => [
    [axis ? t("Scale, {0}", axis) : t("Scale"), scale(one)],
    [axis ? t("Rotation, {0}", axis) : t("Rotation"), rotation(one)],
  ]);
  const shift = t("{0} east, {1} north, at the pass points' centre", signed(fit.shift.east, 3), signed(fit.shift.north, 3));
  const sigma = fit.redundancy ? t("{0} for one coordinate{1}; redundancy {2}", metres(fit.sigma), doubt, fit.redundancy) : t("unknown: nothing checks this fit");
  return [model, ...turned, [t("Shift"), shift], [t("Sigma"), sigma], ...leftOut];
}

function tick(point, onChange) {
  const box = element("input", { type: "checkbox", "aria-label": t("Use {0}", point.id), "data-id": point.id });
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
  const [tested, figures] = [Boolean(fit.residuals), new Map(fit.points.map((point, row) => [point, fit.residuals?.[row]]))];
  const ofHeights = fit.model.startsWith("height");
  const rows = points.map((point) => [
    tick(point, onChange),
    element("span", {}, point.id, element("small", {}, point.excluded ? t("left out") : point.suspect ? t("suspect") : "")),
    ...(ofHeights ? [figures.get(point)?.height ?? null] : [point.residual_east, point.residual_north]).map((value) => (value === null ? "" : signed(value, 3))),
    ...(tested ? ["redundancy", "test", "detectable"].map((key) => figures.get(point)?.[key]?.toFixed(key === "test" ? 1 : 3)) : []),
    ...PASS_COLUMNS.map((key, place) => point[key].toFixed(decimals[place])),
  ]);
  const header = [t("use"), "id", ...(ofHeights ? [t("Δ height")] : [t("Δ east"), t("Δ north")]), ...(tested ? [t("redundancy"), t("test"), t("detectable")] : []), t("old east"), t("old north"), t("new east"), t("new north")];
  const [focused, scrolled] = [document.activeElement.dataset.id, byId("residuals").firstChild?.scrollTop];
  byId("residuals").replaceChildren(table(t("The pass points as read, and their residuals"), header, rows));
  byId("residuals").firstChild.scrollTop = scrolled;
  byId("residuals").querySelectorAll("tr:has(td)").forEach((row, place) => (row.className = points[place].excluded ? "left-out" : points[place].suspect ? "suspect" : ""));
  tickOf(focused)?.focus();
  const of = fit.model === "mesh" ? t(" A mesh leaves none, so these are a Helmert fit's.") : "";
  const rest = points.length < fit.points.length ? t(" The first {0} are shown; the protocol has all.", MOST_ROWS) : "";
  byId("residuals-hint").textContent = t("The points as they were read. Δ is the residual in metres: given minus transformed.{0}{1}", of, rest);
}

function showSuspects(fit, onChange) {
  const leaveOut = (id) => () => {
    excluded.add(id);
    tickOf(id)?.focus();
    onChange();
  };
  const lines = fit.suspect_errors.slice(0, 10).map(({ id, east, north, height = 0, cause }) => {
    const words = t("Suspect: {0} is {1} off against the others{2}. ", id, metres(Math.hypot(east, north, height)), cause ? `; ${cause}` : "");
    return element("span", {}, words, button(t("Leave out {0}", id), leaveOut(id)));
  });
  byId("suspects").replaceChildren(...lines);
  byId("suspects").hidden = !lines.length;
}

// Without a fit, the ticks stay for as long as a point is left out, so that it can be taken back.
export function showFit(fit, onChange) {
  byId("fit").hidden = !fit && !excluded.size;
  byId("fit").classList.toggle("failed", !fit);
  if (!fit) return;
  byId("parameters").replaceChildren(table(t("Parameters"), [], parameters(fit), { wrap: true }));
  showSuspects(fit, onChange);
  showResiduals(fit, onChange);
}

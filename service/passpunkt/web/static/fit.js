// The user's own pass points: the fit's figures, its residuals, and the points that are left out.
//
// A `fit` is the response of /v1/fit. `onChange` is called when the user has left a point out, or taken one back.

import { cacheLastCall, fetchJson, fetchResponse, postFiles } from "./api.js";
import { button, byId, element, saveAs, table } from "./dom.js";
import { counted, formatLength } from "./format.js";
import { t } from "./language.js";
import { PASS_POINT_COLUMNS, PASS_POINT_TITLES, statusClass, suspectsFirst } from "./pass_points.js";

const MAX_ROWS = 300;
const MAX_SUSPECTS = 10;
const DEGREES_PER_GON = 0.9;
const MODEL_NAMES = {
  helmert: t("Helmert"),
  rigid: t("Rigid"),
  affine: t("Affine"),
  mesh: "Mesh",
  helmert3d: t("Helmert"),
};
/** Those of a job's parameters that /v1/fit takes. */
const FIT_PARAMETERS = new Set([
  ...["source", "source_east", "source_north", "source_offset", "source_unit"],
  ...["target", "target_east", "target_north", "target_offset", "target_unit"],
  ...["model", "residuals", "exclude", "weights", "sigma", "check"],
  ...["office", "job_number", "surveyor"],
  ...["skip_area_check", "literal", "encoding", "decimal_mark", "angles"],
]);

/** The ids of the pass points that the user has left out. */
export const excludedIds = new Set();

function onlyFitParameters(jobParameters) {
  return Object.fromEntries(Object.entries(jobParameters).filter(([name]) => FIT_PARAMETERS.has(name)));
}

const fetchFitOnce = cacheLastCall((files, parameters) =>
  fetchJson("v1/fit", parameters, postFiles({ pass_points: files })),
);

/** Returns the fit to these files of pass points. It is not asked for again while nothing that it needs has changed. */
export function fetchFit(passPointFiles, jobParameters) {
  return fetchFitOnce(passPointFiles, onlyFitParameters(jobParameters));
}

/** Downloads the fit's table or its protocol. `answer` is "table" or "protocol". */
export async function downloadFit(passPointFiles, jobParameters, answer) {
  const parameters = { ...onlyFitParameters(jobParameters), answer };
  const response = await fetchResponse("v1/fit", parameters, postFiles({ pass_points: passPointFiles }));
  const extension = answer === "table" ? "json" : "html";
  saveAs(await response.blob(), `${jobParameters.model}.${extension}`);
}

/** Returns a number with its sign. One that rounds to zero has a plus. */
function formatSigned(value, decimals) {
  const sign = Number(value.toFixed(decimals)) < 0 ? "−" : "+";
  return sign + Math.abs(value).toFixed(decimals);
}

/** Returns " ± " and a standard deviation, or nothing if there is none. */
function formatPlusMinus(sigma, decimals) {
  return sigma ? ` ± ${sigma.toFixed(decimals)}` : "";
}

function formatScale({ scale, sigma_scale }) {
  const ppm = formatSigned((scale - 1) * 1e6, 1) + formatPlusMinus(sigma_scale * 1e6, 1);
  return `${scale.toFixed(8)} (${ppm} ppm)`;
}

/** Returns a rotation, which the service gives in degrees, in both gon and degrees. */
function formatRotation({ rotation, sigma_rotation }) {
  const gon = formatSigned(rotation / DEGREES_PER_GON, 5) + formatPlusMinus(sigma_rotation * (1 / DEGREES_PER_GON), 5);
  return t("{0} gon, or {1}°, clockwise", gon, formatSigned(rotation, 5));
}

/** Returns the rows for the scale and the rotation. An affine fit has them for each axis. */
function scaleAndRotationRows(fit) {
  if (!fit.axes) {
    return [
      [t("Scale"), formatScale(fit)],
      [t("Rotation"), formatRotation(fit)],
    ];
  }
  return Object.entries(fit.axes).flatMap(([axis, figures]) => [
    [t("Scale, {0}", axis), formatScale(figures)],
    [t("Rotation, {0}", axis), formatRotation(figures)],
  ]);
}

/** Returns the rows of the table of parameters, each a name and its value. */
function parameterRows(fit) {
  const modelName = MODEL_NAMES[fit.model] ?? t("Heights");
  const rows = [["Model", t("{0}, through {1}", modelName, counted(fit.pass_points, "pass point"))]];
  const withSuspects = fit.suspects.length ? t(", with the suspects in") : "";
  if (fit.model === "mesh") {
    const rms = formatLength(fit.cross_validation.rms);
    rows.push([t("Accuracy"), t("{0}{1}, found by leaving pass points out", rms, withSuspects)]);
    return rows;
  }

  if (fit.scale) {
    const shiftEast = formatSigned(fit.shift.east, 3);
    const shiftNorth = formatSigned(fit.shift.north, 3);
    const sigma = fit.redundancy
      ? t("{0} for one coordinate{1}; redundancy {2}", formatLength(fit.sigma), withSuspects, fit.redundancy)
      : t("unknown: nothing checks this fit");
    rows.push(...scaleAndRotationRows(fit));
    rows.push([t("Shift"), t("{0} east, {1} north, at the pass points' centre", shiftEast, shiftNorth)]);
    rows.push([t("Sigma"), sigma]);
  } else {
    rows.push([t("Sigma"), formatLength(fit.sigma)]);
  }

  const validated = Object.entries(fit.validation).filter(([, rms]) => rms !== null);
  if (validated.length) {
    rows.push([t("Points left out"), validated.map(([method, rms]) => `${t(method)} ${formatLength(rms)}`).join(", ")]);
  }
  return rows;
}

/** Returns the checkbox by which a pass point is used or left out. */
function createUseCheckbox(point, onChange) {
  const checkbox = element("input", { type: "checkbox", "aria-label": t("Use {0}", point.id), "data-id": point.id });
  checkbox.checked = !point.excluded;
  checkbox.addEventListener("change", () => {
    if (checkbox.checked) excludedIds.delete(point.id);
    else excludedIds.add(point.id);
    onChange();
  });
  return checkbox;
}

const useCheckboxes = () => [...byId("residuals").querySelectorAll("input")];

/** Moves the focus to the checkbox of a pass point, if it is in the table. */
function focusPassPoint(id) {
  const checkbox = useCheckboxes().find((candidate) => candidate.dataset.id === id);
  checkbox?.focus();
}

/** Returns the pass points that the table of residuals shows, in its order. */
function pointsToList(fit) {
  const points = fit.points.length > MAX_ROWS ? suspectsFirst(fit.points).slice(0, MAX_ROWS) : [...fit.points];
  // A point that is left out keeps its row, though the service lists it last.
  const listedIds = useCheckboxes().map((checkbox) => checkbox.dataset.id);
  if (excludedIds.size && points.every(({ id }) => listedIds.includes(id))) {
    points.sort((a, b) => listedIds.indexOf(a.id) - listedIds.indexOf(b.id));
  }
  return points;
}

/** Returns how many decimals show all these coordinates as they were typed: 3, 4, 6, or else 9. */
function decimalsFor(values) {
  const areEnough = (decimals) => values.every((value) => Math.abs(Number(value.toFixed(decimals)) - value) < 1e-8);
  return [3, 4, 6].find(areEnough) ?? 9;
}

/** Returns a pass point's id, with a word if it is left out or suspect. */
function createIdCell(point) {
  let status = "";
  if (point.excluded) status = t("left out");
  else if (point.suspect) status = t("suspect");
  return element("span", {}, point.id, element("small", {}, status));
}

/** Returns the columns of the table of residuals. Each has a `title`, and `cellOf`, which takes a pass point. */
function residualColumns(fit, points, onChange) {
  // The service lists the tests in the order of the points, and has none for those left out.
  const testsByPoint = new Map(fit.points.map((point, index) => [point, fit.residuals?.[index]]));
  const formatResidual = (metres) => (metres === null ? "" : formatSigned(metres, 3));
  const columns = [];
  const addColumn = (title, cellOf) => columns.push({ title, cellOf });

  addColumn(t("use"), (point) => createUseCheckbox(point, onChange));
  addColumn("id", createIdCell);
  if (fit.model.startsWith("height")) {
    addColumn(t("Δ height"), (point) => formatResidual(testsByPoint.get(point)?.height ?? null));
  } else {
    addColumn(t("Δ east"), (point) => formatResidual(point.residual_east));
    addColumn(t("Δ north"), (point) => formatResidual(point.residual_north));
  }
  if (fit.residuals) {
    addColumn(t("redundancy"), (point) => testsByPoint.get(point)?.redundancy?.toFixed(3));
    addColumn(t("test"), (point) => testsByPoint.get(point)?.test?.toFixed(1));
    addColumn(t("detectable"), (point) => testsByPoint.get(point)?.detectable?.toFixed(3));
  }
  for (const [index, key] of PASS_POINT_COLUMNS.entries()) {
    const decimals = decimalsFor(points.map((point) => point[key]));
    addColumn(PASS_POINT_TITLES[index], (point) => point[key].toFixed(decimals));
  }
  return columns;
}

/** Shows the table of pass points and residuals anew, and keeps its focus and its scrolling. */
function showResiduals(fit, onChange) {
  const points = pointsToList(fit);
  const columns = residualColumns(fit, points, onChange);
  const header = columns.map((column) => column.title);
  const rows = points.map((point) => columns.map((column) => column.cellOf(point)));
  const newTable = table(t("The pass points as read, and their residuals"), header, rows);
  for (const [index, row] of newTable.querySelectorAll("tr:has(td)").entries()) {
    row.className = statusClass(points[index]);
  }

  const focusedId = document.activeElement.dataset.id;
  const scrollTop = byId("residuals").firstChild?.scrollTop;
  byId("residuals").replaceChildren(newTable);
  newTable.scrollTop = scrollTop;
  focusPassPoint(focusedId);

  const onMeshes = fit.model === "mesh" ? t(" A mesh leaves none, so these are a Helmert fit's.") : "";
  const isCutShort = points.length < fit.points.length;
  const onTheRest = isCutShort ? t(" The first {0} are shown; the protocol has all.", MAX_ROWS) : "";
  byId("residuals-hint").textContent =
    t("The points as they were read. Δ is the residual in metres: given minus transformed.{0}{1}", onMeshes, onTheRest);
}

/** Shows a sentence on each of the first suspects, with a button that leaves it out. */
function showSuspects(fit, onChange) {
  function describeSuspect({ id, east, north, height = 0, cause }) {
    const error = formatLength(Math.hypot(east, north, height));
    const sentence = t("Suspect: {0} is {1} off against the others{2}. ", id, error, cause ? `; ${cause}` : "");
    const leaveOut = button(t("Leave out {0}", id), () => {
      excludedIds.add(id);
      focusPassPoint(id);
      onChange();
    });
    return element("span", {}, sentence, leaveOut);
  }

  const lines = fit.suspect_errors.slice(0, MAX_SUSPECTS).map(describeSuspect);
  byId("suspects").replaceChildren(...lines);
  byId("suspects").hidden = !lines.length;
}

/** Shows a fit. Without one, the checkboxes stay for as long as a point is left out, so that it can be taken back. */
export function showFit(fit, onChange) {
  byId("fit").hidden = !fit && !excludedIds.size;
  byId("fit").classList.toggle("failed", !fit);
  if (!fit) return;
  byId("parameters").replaceChildren(table(t("Parameters"), [], parameterRows(fit), { wrap: true }));
  showSuspects(fit, onChange);
  showResiduals(fit, onChange);
}

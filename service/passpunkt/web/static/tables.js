// The tables view: a series' coefficients, a mesh's validation, or a fit's pass points.
//
// The `details` of a table are the response of /v1/tables/{name}.

import { fetchJson, fetchTable, RequestSequence } from "./api.js";
import { byId, element, hint, table } from "./dom.js";
import { counted, formatLength } from "./format.js";
import { t } from "./language.js";
import { PASS_POINT_COLUMNS, PASS_POINT_TITLES } from "./pass_points.js";
import { drawPlot } from "./plot.js";

const MAX_LISTED = 30;
const METHOD_NAMES = {
  linear: t("plain triangles"),
  blass: t("Blaß's extended method"),
  collocation: "collocation",
  regional: t("collocation, region by region"),
};
const requests = new RequestSequence();

/** Returns the complex coefficient of a power as text, with the digits that its size calls for. */
function formatCoefficient([real, imaginary], power) {
  function formatPart(value) {
    if (power === 0) return value.toFixed(4);
    if (power === 1) return value.toFixed(10);
    return value.toExponential(5);
  }

  return `${formatPart(real)} ${imaginary < 0 ? "−" : "+"} ${formatPart(Math.abs(imaginary))}i`;
}

/** Returns the elements that show where a series holds, and its coefficients. */
function describeSeries(details) {
  const rangeOf = (axis) => `${axis} ${details.valid_area[axis].map(Math.round).join(t(" to "))}`;
  const area = `${rangeOf("east")}, ${rangeOf("north")}`;
  const tolerance = formatLength(details.error.tolerance);
  const largestError = formatLength(details.error.largest);
  const validity = t("Holds {0} for {1}. The largest error found against PROJ is {2}.", tolerance, area, largestError);

  const header = ["latitude", "north", "east", ...details.rows[0].k.map((_, power) => `k${power}`)];
  const rows = details.rows.map((row) => [
    `${row.latitude.toFixed(1)}°`,
    row.north.toFixed(4),
    row.east.toFixed(4),
    ...row.k.map(formatCoefficient),
  ]);
  return [
    element("p", {}, validity),
    element("h3", {}, t("Coefficients")),
    hint(t("z' = k0 + k1·D + k2·D² + …, where z = north + i·east and D counts from the nearest row's origin.")),
    table(t("Coefficients"), header, rows),
  ];
}

/** Returns a plot of a mesh's frames. */
function plotFrames(details) {
  const positions = details.pass_points.map((point) => [point.source_east, point.source_north]);
  const rings = details.frames.map((frame) => frame.map((index) => positions[index]));
  const [, firstNorth] = rings[0][0];
  // A smaller north may be a latitude, so the plot gets no scale bar.
  const unit = Math.abs(firstNorth) > 90 ? "metre" : "unknown";
  const frames = counted(rings.length, "frame");
  const passPoints = counted(details.made.pass_points, "pass point");
  return drawPlot({ rings, unit, backgroundName: t("{0} between {1}", frames, passPoints) });
}

/** Returns the first of some names with commas between, and a count of the rest. */
function listNames(names) {
  if (!names.length) return "none";
  const rest = names.length > MAX_LISTED ? t(" and {0} more", names.length - MAX_LISTED) : "";
  return names.slice(0, MAX_LISTED).join(", ") + rest;
}

/** Returns the elements that show a mesh's cross-validation, its faults and its frames. */
function describeMesh(details) {
  const { error, made } = details;
  const plot = plotFrames(details);
  if (error.rms === null) return [element("p", {}, t("This mesh states no accuracy of its own.")), plot];

  const methodInUse = made.regional ? "regional" : made.method;
  const methodRows = Object.entries(error.methods).map(([method, { rms, largest }]) => [
    METHOD_NAMES[method] + (method === methodInUse ? " (served)" : ""),
    `${(rms * 100).toFixed(2)} cm`,
    `${(largest * 100).toFixed(1)} cm`,
  ]);
  const faultRows = [
    [t("Suspect pass points"), listNames(details.suspects.map((suspect) => suspect.id))],
    ["Steps", listNames(details.steps.map((ids) => ids.join("–")))],
    [t("Folds"), listNames(details.folds.map((ids) => ids.join("–")))],
  ];
  const checkedPoints = counted(error.count, "pass point");
  return [
    element("h3", {}, t("Validation")),
    element("p", {}, t("Errors at {0}, each left out in ten-fold cross-validation.", checkedPoints)),
    table("Methods compared", [t("method"), "RMS", t("largest")], methodRows),
    element("h3", {}, t("Faults")),
    table(t("Faults"), [], faultRows, { wrap: true }),
    plot,
  ];
}

/** Returns the elements that show a fit's suspects and its pass points. */
function describeFit(details) {
  const suspects = details.suspects.map((suspect) => suspect.id).join(", ") || "none";
  const rows = details.pass_points.map((point) => [point.id, ...PASS_POINT_COLUMNS.map((key) => point[key])]);
  return [
    element("p", {}, t("Suspect pass points: {0}.", suspects)),
    table(t("Pass points"), ["id", ...PASS_POINT_TITLES], rows),
  ];
}

/** A table of any other kind shows only what all tables have. */
const DESCRIBERS_BY_KIND = { series: describeSeries, mesh: describeMesh, fit: describeFit };

async function showChosenTable() {
  const isCurrent = requests.begin();
  const details = await fetchTable(byId("table").value);
  if (!isCurrent()) return;
  const facts = [
    [t("Description"), details.description],
    [t("Systems"), details.source ? t("{0} to {1}", details.source, details.target) : t("not named")],
    [t("Accuracy"), formatLength(details.accuracy)],
    ["SHA-256", details.sha256],
  ];
  byId("table-facts").replaceChildren(
    element("h3", {}, details.name),
    table(t("Facts"), [], facts, { wrap: true }),
    ...(DESCRIBERS_BY_KIND[details.kind]?.(details) ?? []),
  );
}

function showError(error) {
  byId("table-facts").replaceChildren(element("p", { role: "alert" }, error.message));
}

/** Fills the view with the catalogue and its first table, unless that has been done. */
export async function loadTablesView() {
  if (byId("table").options.length) return;
  try {
    const { tables } = await fetchJson("v1/tables");
    byId("table").replaceChildren(...tables.map(({ name, kind }) => new Option(`${name} (${kind})`, name)));
    await showChosenTable();
  } catch (error) {
    showError(error);
  }
}

byId("table").addEventListener("change", () => showChosenTable().catch(showError));

// The tables view: a series' coefficients, or a mesh's validation.

import { ask, byId, counted, element, metres, PASS_COLUMNS, table, turns } from "./common.js";
import { t } from "./language.js";
import { plot } from "./plot.js";

const turn = turns();
const METHODS = { linear: t("plain triangles"), blass: t("Blaß's extended method"), collocation: "collocation", regional: t("collocation, region by region") };

function complex([real, imaginary], power) {
  const digits = (value) => (power === 0 ? value.toFixed(4) : power === 1 ? value.toFixed(10) : value.toExponential(5));
  return `${digits(real)} ${imaginary < 0 ? "−" : "+"} ${digits(Math.abs(imaginary))}i`;
}

function series(facts) {
  const header = ["latitude", "north", "east", ...facts.rows[0].k.map((_, power) => `k${power}`)];
  const rows = facts.rows.map((row) => [`${row.latitude.toFixed(1)}°`, row.north.toFixed(4), row.east.toFixed(4), ...row.k.map(complex)]);
  const range = ["east", "north"].map((axis) => `${axis} ${facts.valid_area[axis].map(Math.round).join(t(" to "))}`).join(", ");
  return [
    element("p", {}, t("Holds {0} for {1}. The largest error found against PROJ is {2}.", metres(facts.error.tolerance), range, metres(facts.error.largest))),
    element("h3", {}, t("Coefficients")),
    element("p", { class: "hint" }, t("z' = k0 + k1·D + k2·D² + …, where z = north + i·east and D counts from the nearest row's origin.")),
    table(t("Coefficients"), header, rows),
  ];
}

function mesh(facts) {
  const { error, made } = facts;
  const rings = facts.frames.map((frame) => frame.map((corner) => [facts.pass_points[corner].source_east, facts.pass_points[corner].source_north]));
  const frames = plot({ rings, unit: Math.abs(rings[0][0][1]) > 90 ? "metre" : "unknown", ground: t("{0} between {1}", counted(rings.length, "frame"), counted(made.pass_points, "pass point")) });
  if (error.rms === null) return [element("p", {}, t("This mesh states no accuracy of its own.")), frames];
  const served = made.regional ? "regional" : made.method;
  const compared = Object.entries(error.methods).map(([name, errors]) => [METHODS[name] + (name === served ? " (served)" : ""), `${(errors.rms * 100).toFixed(2)} cm`, `${(errors.largest * 100).toFixed(1)} cm`]);
  const listed = (items) => (items.length ? items.slice(0, 30).join(", ") + (items.length > 30 ? t(" and {0} more", items.length - 30) : "") : "none");
  const faults = [
    [t("Suspect pass points"), listed(facts.suspects.map((suspect) => suspect.id))],
    ["Steps", listed(facts.steps.map((ids) => ids.join("–")))],
    [t("Folds"), listed(facts.folds.map((ids) => ids.join("–")))],
  ];
  return [
    element("h3", {}, t("Validation")),
    element("p", {}, t("Errors at {0}, each left out in ten-fold cross-validation.", counted(error.count, "pass point"))),
    table("Methods compared", [t("method"), "RMS", t("largest")], compared),
    element("h3", {}, t("Faults")),
    table(t("Faults"), [], faults, { wrap: true }),
    frames,
  ];
}

function fit(facts) {
  const rows = facts.pass_points.map((point) => [point.id, ...PASS_COLUMNS.map((key) => point[key])]);
  const suspects = facts.suspects.map((suspect) => suspect.id).join(", ") || "none";
  return [element("p", {}, t("Suspect pass points: {0}.", suspects)), table(t("Pass points"), ["id", t("old east"), t("old north"), t("new east"), t("new north")], rows)];
}

async function showTable() {
  const current = turn();
  const facts = await ask(`v1/tables/${encodeURIComponent(byId("table").value)}`);
  if (!current()) return;
  const summary = [
    [t("Description"), facts.description],
    [t("Systems"), facts.source ? t("{0} to {1}", facts.source, facts.target) : t("not named")],
    [t("Accuracy"), metres(facts.accuracy)],
    ["SHA-256", facts.sha256],
  ];
  const more = { series, mesh, fit }[facts.kind]?.(facts) ?? [];
  byId("table-facts").replaceChildren(element("h3", {}, facts.name), table(t("Facts"), [], summary, { wrap: true }), ...more);
}

const failed = (error) => byId("table-facts").replaceChildren(element("p", { role: "alert" }, error.message));
byId("table").addEventListener("change", () => showTable().catch(failed));

export async function showTables() {
  if (byId("table").options.length) return;
  try {
    const { tables } = await ask("v1/tables");
    byId("table").replaceChildren(...tables.map((one) => new Option(`${one.name} (${one.kind})`, one.name)));
    await showTable();
  } catch (error) {
    failed(error);
  }
}

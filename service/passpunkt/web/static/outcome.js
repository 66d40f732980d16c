// What was read, what went wrong, the notes, and the plot.

import { ask, byId, element, sentence, table } from "./common.js";
import { LANG, t } from "./language.js";
import { inPageWords, showOffers } from "./options.js";
import { plot } from "./plot.js";

let picture = null;

function showBadRows(points, more) {
  byId("bad").hidden = !points.length;
  const rows = points.map((point) => {
    const given = point.message.slice(0, -point.cause.length - 2);
    return [point.feature ?? (point.line ? t("line {0}", point.line) : point.index), point.id, given, inPageWords({ ...point, text: point.cause })];
  });
  const rest = more ? [element("p", { class: "hint" }, t("There are more. With “Mark bad rows and go on”, the result names them all."))] : [];
  byId("bad-rows").replaceChildren(table(t("Bad rows"), [t("where"), "id", t("value"), t("cause")], rows, { wrap: true }), ...rest);
}

// All that the service has to say. `then` runs when an option that it suggests has been taken.
export function showFindings({ problem, bad = [], more = false, remarks = [], ways = [] }, then) {
  const columns = problem?.option === "east" && !byId("reading").hidden ? t(" Here, choose them under “How it was read”.") : "";
  byId("problem").textContent = problem ? sentence(inPageWords(problem)) + (columns && `.${columns}`) : "";
  byId("problem").hidden = !problem;
  showBadRows(bad, more);
  const notes = [...new Set(remarks.map(inPageWords))];
  byId("notes").replaceChildren(...notes.map((note) => element("li", {}, element("strong", {}, t("Note: ")), note)));
  byId("notes").hidden = !notes.length;
  showOffers([...bad, problem ?? {}, ...remarks, { advice: ways }], then);
}

export function showContents(contents) {
  byId("contents").hidden = !contents;
  if (!contents) return;
  const declared = contents.declared.length ? t("It declares {0}.", contents.declared.join(t(" and "))) : t("It declares no system.");
  byId("format").textContent = t("This is {0}. {1}", t(contents.format), declared);
  const rows = contents.layers.map((layer) => [layer.name, layer.declared ?? "none", layer.features.toLocaleString(LANG), layer.positions.toLocaleString(LANG)]);
  byId("layers").replaceChildren(...(rows.length ? [table(t("Layers"), [t("layer"), t("system"), t("features"), t("positions")], rows)] : []));
}

export function showReading(preview, chosen) {
  byId("reading").hidden = !preview;
  if (!preview) return;
  const mark = preview.decimal_mark ? t(", decimal {0}", t(preview.decimal_mark)) : "";
  byId("dialect").textContent = t("Encoding {0}, separator {1}{2}.", preview.encoding, t(preview.separator), mark);
  const width = Math.min(Math.max(preview.header.length, ...preview.rows.map((row) => row.cells.length)), 40);
  const names = Array.from({ length: width }, (_, column) => preview.header[column] || t("column {0}", column + 1));
  const role = (number) => (number === preview.east ? t(" (as east)") : number === preview.north ? t(" (as north)") : "");
  const header = [t("line"), ...names.map((name, column) => name + role(column + 1))];
  const rows = preview.rows.map((row) => [row.line, ...row.cells.slice(0, width)]);
  byId("first-rows").replaceChildren(table(t("The first rows"), header, rows, { marked: [preview.east, preview.north] }));
  for (const axis of ["east", "north"]) {
    const options = names.map((name, column) => new Option(`${column + 1}: ${name}`, column + 1));
    byId(axis).replaceChildren(new Option(t("choose"), ""), ...options);
    byId(axis).value = chosen[axis] || preview[axis] || "";
  }
}

// The frames, in the system that the points are in.
async function frames(step, source) {
  const mesh = await ask(`v1/tables/${encodeURIComponent(step.table)}`);
  const side = step.inverse ? "target" : "source";
  let corners = mesh.pass_points.map((point) => ({ east: point[`${side}_east`], north: point[`${side}_north`] }));
  if (mesh[side] && mesh[side] !== source.code) {
    const body = JSON.stringify({ source: mesh[side], target: source.code, skip_area_check: true, points: corners });
    corners = (await ask("v1/transform", {}, { method: "POST", headers: { "Content-Type": "application/json" }, body })).points;
  }
  return mesh.frames.map((frame) => frame.map((corner) => [corners[corner].east ?? corners[corner].lon, corners[corner].north ?? corners[corner].lat]));
}

function draw() {
  byId("picture").hidden = !picture;
  if (picture) byId("plot").replaceChildren(plot({ ...picture, by: byId("colour").value, close: byId("extent").value === "points" }));
}

// `offset` is what the file's numbers carry on top of the system's.
export async function showPlot({ preview, contents, fit, source, offset = "0,0" }, current) {
  const step = !fit && preview?.steps.find((one) => one.method === "mesh");
  const [east, north] = offset.split(",").map(Number);
  const rings = step ? await frames(step, source) : fit || contents || !source ? [] : [source.outline];
  if (!current()) return;
  const [points, outlines] = [preview?.points ?? [], contents ?? { lines: [], points: [] }];
  const passPoints = (fit?.points ?? []).map((one) => ({ ...one, east: one.source_east + east, north: one.source_north + north }));
  const ground = fit ? t("the pass points") : step ? t("the frames of {0}", step.table) : rings.length ? t("the area of {0}", source.code) : "";
  const anything = points.length || passPoints.length || outlines.lines.length || outlines.points.length;
  const shifted = rings.map((ring) => ring.map(([x, y]) => [x + east, y + north]));
  picture = anything ? { rings: shifted, points, passPoints, outlines, unit: source?.unit, southUp: source?.axes[0] === "west", ground } : null;
  byId("colour-row").hidden = !points.length;
  draw();
}

byId("colour").addEventListener("change", draw);
byId("extent").addEventListener("change", draw);

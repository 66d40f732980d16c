// The right-hand side of the page: what was read, what went wrong, and the plot.

import { ask, byId, element, table } from "./common.js";
import { plot } from "./plot.js";

let picture = null;

export function showProblem(text) {
  byId("problem").textContent = text ? text[0].toUpperCase() + text.slice(1) : "";
  byId("problem").hidden = !text;
}

export function showBadRows(points, more = false) {
  byId("bad").hidden = !points.length;
  const rows = points.map((point) => {
    const [, value = "", cause = point.message] = point.message.match(/^(.*?['"]): (.*)$/s) ?? [];
    return [point.line ?? point.index, point.id, value, cause];
  });
  const rest = more ? [element("p", { class: "hint" }, "There are more. With “Mark bad rows and go on”, the result names them all.")] : [];
  byId("bad-rows").replaceChildren(table("Bad rows", ["line", "id", "value", "cause"], rows, { wrap: true }), ...rest);
}

export function showReading(preview, chosen) {
  byId("reading").hidden = false;
  const mark = preview.decimal_mark ? `, decimal ${preview.decimal_mark}` : "";
  const notes = preview.notes.map((note) => ` It ${note}.`).join("");
  byId("dialect").textContent = `Encoding ${preview.encoding}, separator ${preview.separator}${mark}.${notes}`;
  const width = Math.min(Math.max(preview.header.length, ...preview.rows.map((row) => row.cells.length)), 40);
  const names = Array.from({ length: width }, (_, column) => preview.header[column] || `column ${column + 1}`);
  const role = (number) => (number === preview.east ? " (as east)" : number === preview.north ? " (as north)" : "");
  const header = ["line", ...names.map((name, column) => name + role(column + 1))];
  const rows = preview.rows.map((row) => [row.line, ...row.cells.slice(0, width)]);
  byId("first-rows").replaceChildren(table("The first rows", header, rows, { marked: [preview.east, preview.north] }));
  for (const axis of ["east", "north"]) {
    const options = names.map((name, column) => new Option(`${column + 1}: ${name}`, column + 1));
    byId(axis).replaceChildren(new Option("choose", ""), ...options);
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

export async function showPlot(preview, source, current) {
  const step = preview?.steps.find((one) => one.method === "mesh");
  const rings = step ? await frames(step, source) : [source?.outline];
  if (!current()) return;
  const ground = step ? `the frames of ${step.table}` : `the area of ${source?.code}`;
  picture = preview?.points.length ? { rings, points: preview.points, unit: source.unit, ground } : null;
  draw();
}

byId("colour").addEventListener("change", draw);
byId("extent").addEventListener("change", draw);

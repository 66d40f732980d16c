// The plot of a job's input, over its pass points, the frames of its mesh, or the area of its system.

import { fetchJson, fetchTable } from "./api.js";
import { byId } from "./dom.js";
import { t } from "./language.js";
import { drawPlot, NO_OUTLINES } from "./plot.js";

/** What is plotted, as `drawPlot` takes it. It is kept so that the controls can redraw it. */
let plotted = null;

/** Returns the frames of a step's mesh as rings, in the system that the job's points are in. */
async function fetchFrames(step, source) {
  const mesh = await fetchTable(step.table);
  const side = step.inverse ? "target" : "source";
  let corners = mesh.pass_points.map((point) => ({ east: point[`${side}_east`], north: point[`${side}_north`] }));
  const meshSystem = mesh[side];
  if (meshSystem && meshSystem !== source.code) {
    const body = JSON.stringify({ source: meshSystem, target: source.code, skip_area_check: true, points: corners });
    const headers = { "Content-Type": "application/json" };
    corners = (await fetchJson("v1/transform", {}, { method: "POST", headers, body })).points;
  }
  const positions = corners.map((corner) => [corner.east ?? corner.lon, corner.north ?? corner.lat]);
  return mesh.frames.map((frame) => frame.map((index) => positions[index]));
}

/** Returns the `rings` that lie behind the data, and the `name` of that background. */
async function fetchBackground({ preview, dataSet, fit, source }) {
  if (fit) return { rings: [], name: t("the pass points") };
  const meshStep = preview?.steps.find((step) => step.method === "mesh");
  if (meshStep) return { rings: await fetchFrames(meshStep, source), name: t("the frames of {0}", meshStep.table) };
  if (dataSet || !source) return { rings: [], name: "" };
  return { rings: [source.outline], name: t("the area of {0}", source.code) };
}

function redraw() {
  byId("picture").hidden = !plotted;
  if (!plotted) return;
  const view = { colourBy: byId("colour").value, zoomToData: byId("extent").value === "points" };
  byId("plot").replaceChildren(drawPlot({ ...plotted, ...view }));
}

/**
 * Plots a list's `preview` or a `dataSet`, and the pass points of a `fit`, unless the job has changed meanwhile.
 *
 * The plot is in the file's own numbers. `offset` is what they carry on top of those of the `source` system.
 */
export async function showJobPlot({ preview, dataSet, fit, source, offset = "0,0" }, isCurrent) {
  const background = await fetchBackground({ preview, dataSet, fit, source });
  if (!isCurrent()) return;

  const [offsetEast, offsetNorth] = offset.split(",").map(Number);
  const rings = background.rings.map((ring) => ring.map(([east, north]) => [east + offsetEast, north + offsetNorth]));
  const passPoints = (fit?.points ?? []).map((point) => ({
    ...point,
    east: point.source_east + offsetEast,
    north: point.source_north + offsetNorth,
  }));
  const points = preview?.points ?? [];
  const outlines = dataSet ?? NO_OUTLINES;

  plotted = null;
  if (points.length || passPoints.length || outlines.lines.length || outlines.points.length) {
    plotted = {
      rings,
      points,
      passPoints,
      outlines,
      backgroundName: background.name,
      unit: source?.unit,
      countsWestAndSouth: source?.axes[0] === "west",
    };
  }
  byId("colour-row").hidden = !points.length;
  redraw();
}

byId("colour").addEventListener("change", redraw);
byId("extent").addEventListener("change", redraw);

// Plots points or a file's outlines, over rings (a zone's boundary, or a mesh's frames) or pass points.
//
// A position is a list [east, north] in the system's unit. A point is an object from the service's preview.

import { drawPassPoints } from "./arrows.js";
import { element, hint, svgElement } from "./dom.js";
import { capitalise, counted, formatLength } from "./format.js";
import { t } from "./language.js";

const WIDTH = 600;
const HEIGHT = 440;
const STATUS_COLOURS = {
  ok: "#0072b2",
  extrapolated: "#e69f00",
  outside: "#c0392b",
  invalid: "#c0392b",
  ambiguous: "#9b59b6",
};
/** From the most accurate points to the least. */
const ACCURACY_COLOURS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#d9b800"];
const NO_ACCURACY_COLOUR = "#777";

export const NO_OUTLINES = { lines: [], points: [] };

const positionOf = (point) => [point.east, point.north];

/** Returns `colourOf`, which gives a point the colour of its status, and the `legend` that counts each status. */
function statusPalette(points) {
  const legend = [];
  for (const [status, colour] of Object.entries(STATUS_COLOURS)) {
    const count = points.filter((point) => point.status === status).length;
    if (count) legend.push({ colour, text: `${status} (${count})` });
  }
  return { colourOf: (point) => STATUS_COLOURS[point.status], legend };
}

/** Returns `colourOf`, which colours a point by its accuracy in classes of equal width, and their `legend`. */
function accuracyPalette(points) {
  const accuracies = points.map((point) => point.accuracy).filter((accuracy) => accuracy !== null);
  const best = Math.min(...accuracies);
  const worst = Math.max(...accuracies);
  const classWidth = (worst - best) / ACCURACY_COLOURS.length;
  const hasClasses = classWidth > 0;

  const legend = [];
  if (hasClasses) {
    for (const [index, colour] of ACCURACY_COLOURS.entries()) {
      legend.push({ colour, text: t("to {0}", formatLength(best + classWidth * (index + 1))) });
    }
  } else if (accuracies.length) {
    legend.push({ colour: ACCURACY_COLOURS[0], text: formatLength(worst) });
  }
  if (accuracies.length < points.length) legend.push({ colour: NO_ACCURACY_COLOUR, text: t("not stated") });

  function colourOf({ accuracy }) {
    if (accuracy === null) return NO_ACCURACY_COLOUR;
    if (!hasClasses) return ACCURACY_COLOURS[0];
    return ACCURACY_COLOURS[Math.min(Math.floor((accuracy - best) / classWidth), ACCURACY_COLOURS.length - 1)];
  }

  return { colourOf, legend };
}

function drawLegend(entries) {
  const legend = element("p", { class: "legend" });
  for (const { colour, text } of entries) {
    const dot = svgElement("circle", { cx: 6, cy: 6, r: 5, fill: colour });
    const swatch = svgElement("svg", { width: 12, height: 12, "aria-hidden": true }, dot);
    legend.append(element("span", {}, swatch, ` ${text}`), " ");
  }
  return legend;
}

function boundingBox(positions) {
  const box = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const [east, north] of positions) {
    box.west = Math.min(box.west, east);
    box.east = Math.max(box.east, east);
    box.south = Math.min(box.south, north);
    box.north = Math.max(box.north, north);
  }
  return box;
}

/**
 * Returns the view in which the positions fill a share of the plot.
 *
 * It has `toPixels`, which takes east and north and returns [x, y], and the scale `pixelsPerUnit`.
 */
function fitView(positions, filledShare, unit, countsWestAndSouth) {
  const { west, east, south, north } = boundingBox(positions);
  const isGeographic = unit === "degree";
  const eastScale = isGeographic ? Math.cos(((south + north) / 2) * (Math.PI / 180)) : 1;
  // Even a single point gets a view of about 10 m.
  const leastExtent = isGeographic ? 1e-4 : 10;
  const eastExtent = Math.max((east - west) * eastScale, leastExtent);
  const northExtent = Math.max(north - south, leastExtent);
  const pixelsPerUnit = filledShare * Math.min(WIDTH / eastExtent, HEIGHT / northExtent);

  const signedScale = countsWestAndSouth ? -pixelsPerUnit : pixelsPerUnit;
  const toPixels = (pointEast, pointNorth) => [
    WIDTH / 2 + (pointEast - (west + east) / 2) * eastScale * signedScale,
    HEIGHT / 2 - (pointNorth - (south + north) / 2) * signedScale,
  ];
  return { toPixels, pixelsPerUnit };
}

/** Returns the shapes of a scale bar of a round length, at most a quarter of the plot wide. */
function drawScaleBar(pixelsPerMetre) {
  const longest = WIDTH / 4 / pixelsPerMetre;
  const power = 10 ** Math.floor(Math.log10(longest));
  const metres = power * [5, 2, 1].find((step) => step * power <= longest);
  return [
    svgElement("path", { class: "scale", d: `M12 ${HEIGHT - 18}v6h${metres * pixelsPerMetre}v-6` }),
    svgElement("text", { x: 16, y: HEIGHT - 20 }, formatLength(metres)),
  ];
}

/** Returns one SVG path that holds all these lists of positions. With `closed`, each is a ring. */
function drawLines(className, lines, toPixels, { closed = false } = {}) {
  const formatPosition = ([east, north]) => toPixels(east, north).map((value) => value.toFixed(1));
  const formatLine = (line) => `M${line.map(formatPosition).join("L")}${closed ? "Z" : ""}`;
  const drawnLines = lines.filter((line) => line.length);
  return svgElement("path", { class: className, d: drawnLines.map(formatLine).join("") });
}

/** Returns a dot with a tooltip for each point that lies inside the plot. */
function drawDots(points, toPixels, colourOf) {
  const radius = points.length > 300 ? 2.5 : 5;
  const dots = [];
  for (const point of points) {
    const [cx, cy] = toPixels(point.east, point.north);
    const isInside = cx >= 0 && cx <= WIDTH && cy >= 0 && cy <= HEIGHT;
    if (!isInside) continue;
    const tooltip = t("line {0}: {1}, accuracy {2}", point.line, point.status, formatLength(point.accuracy));
    dots.push(svgElement("circle", { cx, cy, r: radius, fill: colourOf(point) }, svgElement("title", {}, tooltip)));
  }
  return dots;
}

/**
 * Returns the positions of the data that the view must hold.
 *
 * Refused points are not among them: one with swapped axes lies thousands of kilometres off, and must not shrink the
 * rest to a dot.
 */
function dataPositions(points, outlines) {
  const isTransformed = (point) => point.accuracy !== null || point.status === "ok" || point.status === "extrapolated";
  return points.filter(isTransformed).map(positionOf).concat(outlines.lines.flat(), outlines.points);
}

/** Returns what a plot shows in words, such as "3 points over the area of EPSG:31467". */
function describePlot(points, hasData, backgroundName) {
  const layers = [];
  if (points.length) layers.push(counted(points.length, "point"));
  else if (hasData) layers.push(t("the file's outlines"));
  if (backgroundName) layers.push(backgroundName);
  return layers.join(t(" over "));
}

/**
 * Returns an element with the plot, its legend and its caption.
 *
 * `backgroundName` says what the rings or pass points are. `colourBy` is "status" or "accuracy". With `zoomToData`,
 * the view need not hold the background. `unit` is "metre", "degree" or another; only metres get a scale bar.
 */
export function drawPlot({
  rings,
  points = [],
  passPoints = [],
  outlines = NO_OUTLINES,
  backgroundName,
  colourBy = "status",
  zoomToData = false,
  unit = "metre",
  countsWestAndSouth = false,
}) {
  const data = dataPositions(points, outlines);
  const inView = zoomToData && data.length ? data : data.concat(rings.flat(), passPoints.map(positionOf));
  if (!inView.length) return element("p", {}, t("There is nothing to plot."));
  // Pass points need a wider margin, for their arrows and names.
  const filledShare = passPoints.length ? 0.74 : 0.86;
  const { toPixels, pixelsPerUnit } = fitView(inView, filledShare, unit, countsWestAndSouth);

  const palette = colourBy === "status" ? statusPalette(points) : accuracyPalette(points);
  const dots = drawDots(points, toPixels, palette.colourOf);
  const residuals = drawPassPoints(passPoints, toPixels, WIDTH);
  // A line from a point to itself shows as a dot.
  const outlineDots = outlines.points.map((position) => [position, position]);
  const description = describePlot(points, data.length > 0, backgroundName);
  const picture = svgElement(
    "svg",
    { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": description },
    drawLines("ground", rings, toPixels, { closed: true }),
    drawLines("outlines", outlines.lines, toPixels),
    drawLines("outlines dots", outlineDots, toPixels),
    ...dots,
    ...residuals.shapes,
  );
  if (unit === "metre") picture.append(...drawScaleBar(pixelsPerUnit));

  const unseenCount = points.length - dots.length;
  const unseen = unseenCount ? t(" {0} beyond the picture.", counted(unseenCount, "point")) : "";
  const sample = outlines.one_in > 1 ? t(" One outline in {0} is drawn.", outlines.one_in) : "";
  const caption = t("{0}. North is up.{1}{2}{3}", capitalise(description), unseen, sample, residuals.caption);
  return element("div", {}, picture, drawLegend(palette.legend), hint(caption));
}

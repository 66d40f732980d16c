// Pass points on the plot: their marks, their names, and their residuals as arrows.
//
// Lengths are pixels, and y grows downwards. Angles are radians, anticlockwise from the right.

import { svgElement } from "./dom.js";
import { formatLength } from "./format.js";
import { t } from "./language.js";
import { isSuspectOrExcluded, statusClass, suspectsFirst } from "./pass_points.js";

/** The arrow of the largest residual in use. That of an excluded point may be a fifth longer. */
const LONGEST_ARROW = 50;
/** Metres. If all residuals are smaller, they are only rounding, and get no arrows. */
const LEAST_RESIDUAL = 1e-4;
/** With more pass points, the marks shrink, and only suspects and those left out are named. */
const MAX_NAMED = 40;
const LETTER_WIDTH = 8;
const LETTER_HEIGHT = 14;
const GAP_TO_NAME = 9;

const residualLength = (point) => Math.hypot(point.residual_east, point.residual_north);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/**
 * Returns the angle from the new survey's axes to those of the plot, as a Helmert fit of the pass points gives it.
 *
 * Residuals count along the new axes, and the plot shows the old survey.
 */
function rotationToPlot(points, toPixels) {
  const centreEast = mean(points.map((point) => point.target_east));
  const centreNorth = mean(points.map((point) => point.target_north));
  const crossProducts = [];
  const dotProducts = [];
  for (const point of points) {
    const east = point.target_east - centreEast;
    const north = point.target_north - centreNorth;
    const [right, down] = toPixels(point.east, point.north);
    const up = -down;
    crossProducts.push(east * up - north * right);
    dotProducts.push(east * right + north * up);
  }
  return Math.atan2(mean(crossProducts), mean(dotProducts));
}

/** Tells whether two boxes overlap. A box has its centre in `x` and `y`, a `width` and a `height`. */
function overlap(a, b) {
  return Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;
}

/** Returns the first box round a point that has room for its name, starting at `firstAngle`, or null. */
function findRoomForName(name, [x, y], firstAngle, takenBoxes, plotWidth) {
  const width = name.length * LETTER_WIDTH;
  for (const turn of [0, 1, -1, 2, -2]) {
    const angle = firstAngle + turn;
    const box = {
      x: x + Math.cos(angle) * (width / 2 + GAP_TO_NAME),
      y: y - Math.sin(angle) * (LETTER_HEIGHT / 2 + GAP_TO_NAME),
      width,
      height: LETTER_HEIGHT,
    };
    const leavesPlot = Math.abs(box.x - plotWidth / 2) > (plotWidth - width) / 2;
    if (!leavesPlot && !takenBoxes.some((taken) => overlap(taken, box))) return box;
  }
  return null;
}

function drawArrow([x, y], angle, length, scale) {
  const head = Math.min(7, length / 2);
  return svgElement("path", {
    class: "arrow",
    d: `M0 0H${length}m${-head} ${-head / 2}L${length} 0l${-head} ${head / 2}`,
    transform: `translate(${x} ${y}) rotate(${(-angle * 180) / Math.PI}) scale(${scale})`,
  });
}

function drawTriangle([x, y], scale) {
  const transform = `translate(${x} ${y}) scale(${scale})`;
  return svgElement("path", { class: "mark", d: "M0 -6l5.5 10h-11Z", transform });
}

/** Returns the SVG `shapes` of the pass points, and a `caption` that explains them. `toPixels` takes east and north. */
export function drawPassPoints(passPoints, toPixels, plotWidth) {
  if (!passPoints.length) return { shapes: [], caption: "" };
  const points = suspectsFirst(passPoints);
  const usedPoints = points.filter((point) => !point.excluded);
  const largestResidual = usedPoints.reduce((largest, point) => Math.max(largest, residualLength(point)), 0);
  const hasArrows = largestResidual >= LEAST_RESIDUAL;
  const rotation = rotationToPlot(usedPoints, toPixels);
  const markScale = Math.min(1, Math.sqrt(MAX_NAMED / points.length));
  const nameBoxes = [];

  function drawPassPoint(point, index) {
    const position = toPixels(point.east, point.north);
    const angle = Math.atan2(point.residual_north, point.residual_east) + rotation;
    const arrowLength = hasArrows ? Math.min(residualLength(point) / largestResidual, 1.2) * LONGEST_ARROW : 0;
    const group = svgElement(
      "g",
      { class: `pass ${statusClass(point)}`.trim() },
      svgElement("title", {}, `${point.id}: ${formatLength(residualLength(point))}`),
      drawArrow(position, angle, arrowLength, Math.sqrt(markScale)),
      drawTriangle(position, isSuspectOrExcluded(point) ? 1 : markScale),
    );

    const isNamed = index < MAX_NAMED && (isSuspectOrExcluded(point) || points.length <= MAX_NAMED);
    const name = point.id.slice(0, 16);
    // The best place for a name is opposite the arrow.
    const box = isNamed && findRoomForName(name, position, angle + Math.PI, nameBoxes, plotWidth);
    if (box) {
      nameBoxes.push(box);
      group.append(svgElement("text", { x: box.x, y: box.y + 5, "text-anchor": "middle" }, name));
    }
    return group;
  }

  // Suspects get the first choice of room for their names, and are drawn last, on top.
  const shapes = points.map(drawPassPoint).reverse();
  const arrowScale = hasArrows
    ? t(" Arrows are the residuals, enlarged: the longest in use is {0}.", formatLength(largestResidual))
    : "";
  const caption = t("{0} Suspects are red; points left out are hollow, and their arrows are cut short.", arrowScale);
  return { shapes, caption };
}

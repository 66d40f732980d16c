// Pass points on the plot: their marks, their names, and their residuals as arrows.

import { isMarked, markedFirst, metres, shape } from "./common.js";
import { t } from "./language.js";

const LONGEST = 50;
const FEW = 40; // With more, the marks shrink, and only suspects and those left out are named.
const LETTER = [8, 14];

const length = (point) => Math.hypot(point.residual_east, point.residual_north);

// Residuals count along the new axes, and the plot shows the old survey. This is the turn between the two.
function turn(points, spots) {
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const [east, north] = [mean(points.map((one) => one.target_east)), mean(points.map((one) => one.target_north))];
  const products = points.map((one, row) => [one.target_east - east, one.target_north - north, spots[row][0], -spots[row][1]]);
  return Math.atan2(mean(products.map(([e, n, x, y]) => e * y - n * x)), mean(products.map(([e, n, x, y]) => e * x + n * y)));
}

// The first place round a point that no earlier name has taken, starting opposite its arrow.
function nameAt([x, y], away, text, taken, width) {
  const size = [text.length * LETTER[0], LETTER[1]];
  for (const angle of [0, 1, -1, 2, -2].map((step) => away + step)) {
    const centre = [x + Math.cos(angle) * (size[0] / 2 + 9), y - Math.sin(angle) * (size[1] / 2 + 9)];
    const clash = taken.some(([other, own]) => [0, 1].every((axis) => Math.abs(other[axis] - centre[axis]) < (own[axis] + size[axis]) / 2));
    if (clash || Math.abs(centre[0] - width / 2) > (width - size[0]) / 2) continue;
    taken.push([centre, size]);
    return [shape("text", { x: centre[0], y: centre[1] + 5, "text-anchor": "middle" }, text)];
  }
  return [];
}

export function arrows(given, place, width) {
  if (!given.length) return { shapes: [], caption: "" };
  const points = markedFirst(given);
  const used = points.filter((one) => !one.excluded);
  const spot = (one) => place(one.east, one.north);
  const largest = used.reduce((most, one) => Math.max(most, length(one)), 0);
  const [angle, taken] = [turn(used, used.map(spot)), []];
  const size = Math.min(1, Math.sqrt(FEW / points.length));
  const shapes = points.map((one, row) => {
    const marked = isMarked(one);
    const own = marked ? 1 : size;
    const [x, y] = spot(one);
    const heading = Math.atan2(one.residual_north, one.residual_east) + angle;
    const reach = largest < 1e-4 ? 0 : Math.min(length(one) / largest, 1.2) * LONGEST;
    const head = Math.min(7, reach / 2);
    const arrow = shape("path", { class: "arrow", d: `M0 0H${reach}m${-head} ${-head / 2}L${reach} 0l${-head} ${head / 2}`, transform: `translate(${x} ${y}) rotate(${(-heading * 180) / Math.PI}) scale(${Math.sqrt(size)})` });
    const name = row < FEW && (marked || size === 1) ? nameAt([x, y], heading + Math.PI, one.id.slice(0, 16), taken, width) : [];
    const mark = shape("path", { class: "mark", d: "M0 -6l5.5 10h-11Z", transform: `translate(${x} ${y}) scale(${own})` });
    return shape("g", { class: one.excluded ? "pass left-out" : one.suspect ? "pass suspect" : "pass" }, shape("title", {}, `${one.id}: ${metres(length(one))}`), arrow, mark, ...name);
  });
  const scale = largest < 1e-4 ? "" : t(" Arrows are the residuals, enlarged: the longest in use is {0}.", metres(largest));
  return { shapes: shapes.reverse(), caption: t("{0} Suspects are red; points left out are hollow, and their arrows are cut short.", scale) };
}

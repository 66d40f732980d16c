// Points or a file's outlines, over rings (a zone's boundary, or a mesh's frames) or pass points.

import { arrows } from "./arrows.js";
import { counted, element, metres, sentence, shape } from "./common.js";
import { t } from "./language.js";

const WIDTH = 600;
const HEIGHT = 440;
const STATUS = { ok: "#0072b2", extrapolated: "#e69f00", outside: "#c0392b", invalid: "#c0392b", ambiguous: "#9b59b6" };
const RAMP = ["#440154", "#3b528b", "#21918c", "#5ec962", "#d9b800"];
const NONE = "#777";

function palette(points, by) {
  if (by === "status") {
    const tally = Object.keys(STATUS).map((status) => [status, points.filter((point) => point.status === status).length]);
    return { of: (point) => STATUS[point.status], legend: tally.filter(([, count]) => count).map(([status, count]) => [STATUS[status], `${status} (${count})`]) };
  }
  const stated = points.map((point) => point.accuracy).filter((value) => value !== null);
  const [least, most] = [Math.min(...stated), Math.max(...stated)];
  const step = (most - least) / RAMP.length;
  const legend = step > 0 ? RAMP.map((colour, index) => [colour, t("to {0}", metres(least + step * (index + 1)))]) : stated.length ? [[RAMP[0], metres(most)]] : [];
  if (stated.length < points.length) legend.push([NONE, t("not stated")]);
  return { of: ({ accuracy }) => (accuracy === null ? NONE : RAMP[step > 0 ? Math.min(Math.floor((accuracy - least) / step), RAMP.length - 1) : 0]), legend };
}

function bounds(positions, axis) {
  return positions.reduce(([low, high], position) => [Math.min(low, position[axis]), Math.max(high, position[axis])], [Infinity, -Infinity]);
}

function scaleBar(pixelsPerMetre) {
  const wanted = WIDTH / 4 / pixelsPerMetre;
  const power = 10 ** Math.floor(Math.log10(wanted));
  const length = power * [5, 2, 1].find((step) => step * power <= wanted);
  return [
    shape("path", { class: "scale", d: `M12 ${HEIGHT - 18}v6h${length * pixelsPerMetre}v-6` }),
    shape("text", { x: 16, y: HEIGHT - 20 }, metres(length)),
  ];
}

const path = (lines, place) => lines.filter((line) => line.length).map((line) => `M${line.map(([x, y]) => place(x, y).map((value) => value.toFixed(1))).join("L")}`);

// `unit` is "metre", "degree" or another; only metres get a scale bar. With `southUp`, the numbers grow west and south.
export function plot({ rings, points = [], passPoints = [], outlines = { lines: [], points: [] }, by = "status", close = false, unit = "metre", southUp = false, ground }) {
  const good = points.filter((point) => point.accuracy !== null || point.status === "ok" || point.status === "extrapolated");
  // A point with swapped axes lies thousands of kilometres off, and must not shrink the rest to a dot.
  const own = good.map((point) => [point.east, point.north]).concat(outlines.lines.flat(), outlines.points);
  const framed = close && own.length ? own : own.concat(rings.flat(), passPoints.map((point) => [point.east, point.north]));
  if (!framed.length) return element("p", {}, t("There is nothing to plot."));
  const [[west, east], [south, north]] = [bounds(framed, 0), bounds(framed, 1)];
  const squeeze = unit === "degree" ? Math.cos(((south + north) / 2) * (Math.PI / 180)) : 1;
  const least = unit === "degree" ? 1e-4 : 10;
  const scale = (passPoints.length ? 0.74 : 0.86) * Math.min(WIDTH / Math.max((east - west) * squeeze, least), HEIGHT / Math.max(north - south, least));
  const sense = southUp ? -scale : scale;
  const place = (x, y) => [WIDTH / 2 + (x - (west + east) / 2) * squeeze * sense, HEIGHT / 2 - (y - (south + north) / 2) * sense];

  const colours = palette(points, by);
  const dots = points.flatMap((point) => {
    const [cx, cy] = place(point.east, point.north);
    if (!(cx >= 0 && cx <= WIDTH && cy >= 0 && cy <= HEIGHT)) return [];
    const title = shape("title", {}, t("line {0}: {1}, accuracy {2}", point.line, point.status, metres(point.accuracy)));
    return [shape("circle", { cx, cy, r: points.length > 300 ? 2.5 : 5, fill: colours.of(point) }, title)];
  });
  const content = points.length ? counted(points.length, "point") : own.length ? t("the file's outlines") : "";
  const label = [content, ground].filter(Boolean).join(t(" over "));
  const residuals = arrows(passPoints, place, WIDTH);
  const picture = shape("svg", { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label });
  picture.append(
    shape("path", { class: "ground", d: path(rings, place).map((ring) => `${ring}Z`).join("") }),
    shape("path", { class: "outlines", d: path(outlines.lines, place).join("") }),
    shape("path", { class: "outlines dots", d: path(outlines.points.map((point) => [point, point]), place).join("") }),
    ...dots,
    ...residuals.shapes,
    ...(unit === "metre" ? scaleBar(scale) : []),
  );

  const swatch = (colour) => shape("svg", { width: 12, height: 12, "aria-hidden": true }, shape("circle", { cx: 6, cy: 6, r: 5, fill: colour }));
  const legend = element("p", { class: "legend" }, ...colours.legend.flatMap(([colour, text]) => [element("span", {}, swatch(colour), ` ${text}`), " "]));
  const beyond = dots.length < points.length ? t(" {0} beyond the picture.", counted(points.length - dots.length, "point")) : "";
  const sample = outlines.one_in > 1 ? t(" One outline in {0} is drawn.", outlines.one_in) : "";
  return element("div", {}, picture, legend, element("p", { class: "hint" }, t("{0}. North is up.{1}{2}{3}", sentence(label), beyond, sample, residuals.caption)));
}

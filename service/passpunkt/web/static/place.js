// Where the data lies: the nearest town, a small map, and a plain link. Nothing is fetched from elsewhere.

import { fetchJson, postFiles } from "./api.js";
import { button, byId, element, hint, svgElement, table } from "./dom.js";
import { t } from "./language.js";

const WIDTH = 420;
const HEIGHT = 280;
/** The map is at least so many degrees of latitude high. */
const LEAST_DEGREES = 9;
/** The unit of borders.json, which tools/make_borders.py writes. */
const STEPS_PER_DEGREE = 50;
const MAX_SYSTEMS = 8;

let borders = null;

/** Returns a border as a list of [lon, lat]. It is stored as a flat list of the steps from each vertex to the next. */
function decodeBorder(steps) {
  const vertices = [];
  let lon = 0;
  let lat = 0;
  for (let index = 0; index < steps.length; index += 2) {
    lon += steps[index];
    lat += steps[index + 1];
    vertices.push([lon / STEPS_PER_DEGREE, lat / STEPS_PER_DEGREE]);
  }
  return vertices;
}

/** Returns one SVG path with those borders that come near the map. */
function drawBorders(encodedBorders, toPixels) {
  const isNearMap = ([x, y]) => Math.abs(x - WIDTH / 2) < WIDTH && Math.abs(y - HEIGHT / 2) < HEIGHT;
  let path = "";
  for (const steps of encodedBorders) {
    const pixels = decodeBorder(steps).map(([lon, lat]) => toPixels(lon, lat));
    if (pixels.some(isNearMap)) path += `M${pixels.flat().map((value) => value.toFixed(1)).join(",")}`;
  }
  return svgElement("path", { class: "borders", d: path });
}

/** Returns a map of the borders round a place, with the data's extent and the nearest town's name. */
function drawMap(encodedBorders, place) {
  const [west, south, east, north] = place.bbox;
  const eastScale = Math.cos((place.lat * Math.PI) / 180);
  const pixelsPerDegree = HEIGHT / Math.max(LEAST_DEGREES, 1.5 * (north - south), 1.5 * (east - west) * eastScale);
  const toPixels = (lon, lat) => [
    WIDTH / 2 + (lon - place.lon) * eastScale * pixelsPerDegree,
    HEIGHT / 2 - (lat - place.lat) * pixelsPerDegree,
  ];

  const [left, top] = toPixels(west, north);
  const [right, bottom] = toPixels(east, south);
  const label = t("A map of the borders round {0}", place.name);
  return svgElement(
    "svg",
    { class: "plot map", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    drawBorders(encodedBorders, toPixels),
    svgElement("rect", { class: "extent", x: left, y: top, width: Math.max(right - left, 0), height: bottom - top }),
    svgElement("circle", { class: "middle", cx: WIDTH / 2, cy: HEIGHT / 2, r: 5 }),
    svgElement("text", { x: WIDTH / 2 + 9, y: HEIGHT / 2 - 6 }, place.name),
  );
}

/** Shows where a result has landed, as the header X-Passpunkt-Place has it. Null hides it. */
export async function showPlace(place) {
  byId("place").hidden = !place;
  if (!place) return;
  const { lon, lat, name, country, distance_km } = place;
  const href = `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=15/${lat}/${lon}`;
  const link = element("a", { href, target: "_blank", rel: "noreferrer" }, t("Show it in OpenStreetMap"));
  byId("town").replaceChildren(t("{0} km from {1} ({2}).", Math.round(distance_km), name, country), " ", link);

  borders ??= await fetchJson("static/borders.json");
  byId("map").replaceChildren(drawMap(borders.lines, place));
}

/** Lists the systems that put a file's points near the town that the user has named. `onChoose` is given a code. */
export async function showPossibleSystems(files, onChoose) {
  const output = byId("identified");
  if (!files.length) {
    output.replaceChildren(t("Paste points, or choose a file."));
    return;
  }
  try {
    const near = byId("near").value.trim();
    const { systems, notes } = await fetchJson("v1/identify", { near }, postFiles({ file: files }));
    const rowOf = ({ code, distance_km, name }) => [button(code, () => onChoose(code)), `${distance_km} km`, name];
    const rows = systems.slice(0, MAX_SYSTEMS).map(rowOf);
    output.replaceChildren(table(t("Systems found"), [], rows, { wrap: true }), ...notes.map(hint));
  } catch (error) {
    output.replaceChildren(error.message);
  }
}

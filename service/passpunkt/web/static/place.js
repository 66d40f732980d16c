// Where the data landed: the nearest town, a small map, and a plain link. Nothing is fetched from elsewhere.
import { ask, button, byId, element, shape, table, upload } from "./common.js";
import { t } from "./language.js";

const [WIDTH, HEIGHT, LEAST_DEGREES] = [420, 280, 9];
let borders = null;

function map(lines, { lon, lat, bbox, name }) {
  const across = Math.cos((lat * Math.PI) / 180);
  const scale = HEIGHT / Math.max(LEAST_DEGREES, 1.5 * (bbox[3] - bbox[1]), 1.5 * (bbox[2] - bbox[0]) * across);
  const at = (x, y) => [WIDTH / 2 + (x - lon) * across * scale, HEIGHT / 2 - (y - lat) * scale];
  const drawn = lines.flatMap((steps) => {
    const points = [];
    for (let place = 0, x = 0, y = 0; place < steps.length; place += 2) points.push(at((x += steps[place]) / 50, (y += steps[place + 1]) / 50));
    const seen = points.some(([x, y]) => Math.abs(x - WIDTH / 2) < WIDTH && Math.abs(y - HEIGHT / 2) < HEIGHT);
    return seen ? `M${points.map((point) => point.map((value) => value.toFixed(1)))}` : [];
  });
  const [[left, top], [right, bottom]] = [at(bbox[0], bbox[3]), at(bbox[2], bbox[1])];
  return shape(
    "svg",
    { class: "plot map", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": t("A map of the borders round {0}", name) },
    shape("path", { class: "borders", d: drawn.join("") }),
    shape("rect", { class: "extent", x: left, y: top, width: Math.max(right - left, 0), height: bottom - top }),
    shape("circle", { class: "middle", cx: WIDTH / 2, cy: HEIGHT / 2, r: 5 }),
    shape("text", { x: WIDTH / 2 + 9, y: HEIGHT / 2 - 6 }, name),
  );
}

export async function showPlace(place) {
  byId("place").hidden = !place;
  if (!place) return;
  const { lon, lat, name, country, distance_km } = place;
  const link = { href: `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=15/${lat}/${lon}`, target: "_blank", rel: "noreferrer" };
  byId("town").replaceChildren(t("{0} km from {1} ({2}).", Math.round(distance_km), name, country), " ", element("a", link, t("Show it in OpenStreetMap")));
  byId("map").replaceChildren(map((borders ??= await ask("static/borders.json")).lines, place));
}

// The systems that put a file's points near a town. `choose` takes one's code.
export async function identify(files, choose) {
  const show = (...nodes) => byId("identified").replaceChildren(...nodes);
  if (!files.length) return show(t("Paste points, or choose a file."));
  try {
    const { systems, notes } = await ask("v1/identify", { near: byId("near").value.trim() }, upload({ file: files }));
    const rows = systems.slice(0, 8).map((one) => [button(one.code, () => choose(one.code)), `${one.distance_km} km`, one.name]);
    show(table(t("Systems found"), [], rows, { wrap: true }), ...notes.map((note) => element("p", { class: "hint" }, note)));
  } catch (error) {
    show(error.message);
  }
}

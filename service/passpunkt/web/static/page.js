// The transformation form. It uses the public API only.

import { address, ask, byId, counted, metres, refusal, shellWord, turns } from "./common.js";
import { showBadRows, showPlot, showProblem, showReading } from "./outcome.js";
import { picker } from "./picker.js";
import { showTables } from "./tables.js";

const PREVIEW_BYTES = 4 << 20;
const EXAMPLES = {
  zones: {
    source: "EPSG:31467",
    target: "EPSG:31468",
    points: "id,east,north\n0017,3588014.385,5569241.722\n1e3,3601250.500,5521007.250\n4/12,3575000.000,5610432.108\n",
  },
  mesh: {
    source: "EPSG:31467",
    target: "EPSG:31467",
    via: "demo-synthetic",
    points:
      "Nr;Rechtswert;Hochwert\n" +
      Array.from({ length: 20 }, (_, n) => `${n + 1};${(3588000 + 2500 * Math.sqrt(n) * Math.sin(2.4 * n)).toFixed(3)};${(5569000 + 2500 * Math.sqrt(n) * Math.cos(2.4 * n)).toFixed(3)}\n`).join("").replaceAll(".", ","),
  },
};

const source = picker(byId("source"), offerVias);
const target = picker(byId("target"), offerVias);
const [viaTurn, jobTurn] = [turns(), turns()];
let needsVia = false;
let columns = {};
let stillWanted = () => true;
let running = null;

const say = (text) => (byId("status").textContent = text);
const input = () => byId("file").files[0] ?? (byId("points").value.trim() ? new File([byId("points").value], "points.csv") : null);
const isGeoJson = async (file) => /^\s*\{/.test(await file.slice(0, 200).text());

function parameters(geoJson) {
  const ticked = (id, value = "true") => (byId(id).checked ? value : "");
  const flags = Object.fromEntries(["inverse", "accuracy", "mixed_zones", "extrapolate", "skip_area_check"].map((id) => [id, ticked(id)]));
  const common = { source: source.system.code, target: target.system.code, via: byId("via").value, on_error: ticked("flag", "flag"), ...flags };
  return geoJson ? common : { ...common, dialect: ticked("standard", "standard"), decimal_mark: byId("decimal_mark").value, ...(columns.east && columns.north ? columns : {}) };
}

function missing() {
  if (!source.system || !target.system) return "Pick both systems.";
  if (needsVia && !byId("via").value) return "The datums differ: choose what leads from one to the other.";
  return input() ? "" : "Paste points, or choose a file.";
}

async function offerVias() {
  const current = viaTurn();
  const both = source.system && target.system;
  byId("via").replaceChildren();
  needsVia = Boolean(both);
  refresh();
  const offer = both ? await ask("v1/vias", { source: source.system.code, target: target.system.code }) : { same_datum: true, vias: [] };
  if (!current()) return;
  needsVia = !offer.same_datum;
  const options = offer.vias.map((one) => {
    const option = new Option(`${one.via}, accuracy ${metres(one.accuracy)}${one.missing.length ? ", grid missing" : ""}: ${one.description || one.kind}`, one.via);
    option.disabled = one.missing.length > 0;
    return option;
  });
  byId("via").replaceChildren(new Option(needsVia ? "choose a mesh, grid or operation" : "no mesh: an exact change on one datum", ""), ...options);
  byId("via-row").hidden = !needsVia && !options.length;
  byId("via-hint").textContent = !needsVia ? "" : options.length ? "The datums differ, so the choice is yours. The most accurate come first." : "Nothing here joins these datums. Build a mesh from pass points.";
  await refresh();
}

// Any change makes the result on show a wrong one, so it goes at once.
async function refresh() {
  const current = (stillWanted = jobTurn());
  running?.abort();
  byId("inverse-row").hidden = needsVia || !byId("via").value;
  byId("inverse").checked &&= !byId("inverse-row").hidden;
  byId("result").hidden = byId("command").hidden = true;
  showProblem("");
  showBadRows([]);
  say(missing() || "Ready to transform.");
  const file = input();
  try {
    if (missing() || (await isGeoJson(file))) {
      byId("reading").hidden = true;
      if (!missing()) showCommand(file, true);
      return await showPlot(null, null, current);
    }
    showCommand(file, false);
    const preview = await ask("v1/preview", parameters(false), { method: "POST", body: file.slice(0, PREVIEW_BYTES, "text/csv") });
    if (!current()) return;
    showReading(preview, columns);
    if (preview.problem) showProblem(preview.problem.replace(/name the columns with .*/, "choose the east and north columns under “How it was read”."));
    showBadRows(preview.bad_points);
    await showPlot(preview, source.system, current);
  } catch (error) {
    if (!current()) return;
    byId("reading").hidden = byId("picture").hidden = !columns.east;
    showProblem(error.message);
  }
}

const job = (geoJson) => ({ url: address(`v1/transform/${geoJson ? "geojson" : "csv"}`, parameters(geoJson)), type: geoJson ? "application/geo+json" : "text/csv" });
const resultName = (file) => file.name.replace(/(\.[^.]*)?$/, `-${target.system.code.slice(5)}$1`);

function showCommand(file, geoJson) {
  const { url, type } = job(geoJson);
  const short = !byId("file").files[0] && file.size < 700 && !byId("points").value.startsWith("@");
  const body = short ? shellWord(byId("points").value) : `${shellWord(`@${file.name}`)} -o ${shellWord(resultName(file))}`;
  byId("curl").textContent = `curl --fail-with-body ${shellWord(url)} -H 'Content-Type: ${type}' --data-binary ${body}`;
  byId("command").hidden = false;
}

// fetch cannot report how far an upload has come.
function send(file, { url, type }) {
  return new Promise((resolve) => {
    const request = (running = new XMLHttpRequest());
    request.open("POST", url);
    request.setRequestHeader("Content-Type", type);
    request.responseType = "blob";
    request.upload.onprogress = (event) => (byId("progress").value = (0.8 * event.loaded) / (event.total || 1));
    request.onprogress = (event) => (byId("progress").value = 0.8 + (0.2 * event.loaded) / (event.total || 1));
    request.onloadend = () => resolve(request);
    request.send(file);
  });
}

async function showResult(file, request) {
  const [steps, points, refused] = ["Steps", "Points", "Refused"].map((name) => JSON.parse(request.getResponseHeader(`X-Passpunkt-${name}`)));
  const way = steps.map((step) => `${step.method} ${step.table ?? step.operation ?? ""}`.trim()).join(", then ");
  say(`Transformed ${counted(points - refused, "point")} by ${way}.${refused ? ` Refused and marked: ${counted(refused, "point")}.` : ""}`);
  URL.revokeObjectURL(byId("download").href);
  Object.assign(byId("download"), { href: URL.createObjectURL(request.response), download: resultName(file), textContent: `Download ${resultName(file)}` });
  const charset = request.getResponseHeader("Content-Type").match(/charset=(windows-\d+|utf-16[lb]e)/)?.[1] ?? "utf-8";
  const text = new TextDecoder(charset).decode(await request.response.slice(0, 4000).arrayBuffer());
  const lines = text.trimEnd().split(/\r\n|\r|\n/);
  byId("result-text").textContent = lines.slice(0, 9).join("\n") + (lines.length > 9 || request.response.size > 4000 ? "\n…" : "");
  byId("result").hidden = false;
  byId("download").focus();
}

async function transform() {
  if (running) return;
  if (missing()) return showProblem(missing());
  const [file, current] = [input(), stillWanted];
  showProblem("");
  say("Transforming…");
  Object.assign(byId("progress"), { hidden: false, value: 0 });
  byId("run").setAttribute("aria-disabled", "true");
  const request = await send(file, job(await isGeoJson(file)));
  running = null;
  byId("progress").hidden = true;
  byId("run").removeAttribute("aria-disabled");
  if (!current()) return;
  if (request.status === 200) return showResult(file, request);
  const { problem } = await refusal(request.status, request.response);
  say("Nothing was transformed.");
  showProblem(problem.errors ? "Some rows are bad. Mend them, or choose “Mark bad rows and go on” under Options." : problem.detail);
  showBadRows(problem.errors ?? [], problem.more);
  byId("problem").scrollIntoView({ block: "nearest" });
}

function newInput(fromFile) {
  byId(fromFile ? "points" : "file").value = "";
  byId("decimal_mark").value = "";
  columns = {};
  return refresh();
}

async function loadExample(example) {
  byId("job").reset();
  columns = {};
  await Promise.all([source.choose(example.source), target.choose(example.target)]);
  await offerVias();
  byId("via").value = example.via ?? "";
  byId("colour").value = example.via ? "accuracy" : "status";
  byId("points").value = example.points;
  await refresh();
  await transform();
}

function showView() {
  const view = location.hash === "#tables" ? "tables" : "transform";
  for (const name of ["transform", "tables"]) {
    byId(`${name}-view`).hidden = name !== view;
    const link = document.querySelector(`nav a[href="#${name}"]`);
    if (name === view) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  if (view === "tables") showTables();
}

byId("job").addEventListener("submit", (event) => {
  event.preventDefault();
  transform();
});
byId("job").addEventListener("change", ({ target: changed }) => {
  if (changed.id === "file") return newInput(true);
  if (changed.id === "east" || changed.id === "north") columns = { east: byId("east").value, north: byId("north").value };
  if (changed.matches("select, [type=checkbox]")) refresh();
});
byId("points").addEventListener("input", () => newInput(false));
for (const [name, example] of Object.entries(EXAMPLES)) byId(`example-${name}`).addEventListener("click", () => loadExample(example));
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type !== "drop") return;
    byId("file").files = event.dataTransfer.files;
    newInput(true);
  });
}
window.addEventListener("hashchange", showView);
showView();

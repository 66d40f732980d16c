// The transformation form. It uses the public API only.

import { ask, byId, metres, remarkOf, remembered, turns, upload } from "./common.js";
import { t } from "./language.js";
import { keepChoices, kept, restoreControls } from "./choices.js";
import { EXAMPLES } from "./examples.js";
import { excluded, fitOf, saveFit, showFit } from "./fit.js";
import { abort, isRunning, saveWithProtocol, send, showCommand, takeResult } from "./job.js";
import { clearOptions, furtherOptions } from "./options.js";
import { showContents, showFindings, showPlot, showReading } from "./outcome.js";
import { picker } from "./picker.js";
import { identify, showPlace } from "./place.js";
import { slot, takeDrops } from "./slots.js";
import { showTables } from "./tables.js";
import { chosenVias, forgetVias, loadVias, needsVia, preset, showViaHint } from "./vias.js";

const PREVIEW_BYTES = 4 << 20;
const TYPING_PAUSE = 150;
const POINT_LIST = "a point list";

const source = picker(byId("source"), offerVias);
const target = picker(byId("target"), offerVias);
const input = slot("points", "file", "points.csv", newInput);
const oldList = slot("pass-points", "pass-file", "pass-points.csv", newPassPoints);
const newList = slot("new-points", "new-file", "new.csv", newPassPoints);
const jobTurn = turns();
let weightsOffered = false;
let columns = {};
let contents = null; // What the file holds, if it is a data set.
let declaredSource = null; // What a file has put into "From".
let stillWanted = () => true;
let looking = Promise.resolve();

const say = (text) => (byId("status").textContent = text);
const lists = () => (oldList.files().length ? [...oldList.files(), ...newList.files()] : []);
const chosenSystems = () => ({ source: source.system?.whole, target: target.system?.whole, via: byId("via").value, "height-via": byId("height-via").value });
const beginning = (file) => new File([file.slice(0, PREVIEW_BYTES)], file.name);

function job() {
  const ticked = (id, value = "true") => (byId(id).checked ? value : "");
  const flags = Object.fromEntries(["accuracy", "mixed_zones", "extrapolate", "skip_area_check", "literal"].map((id) => [id, ticked(id)]));
  const [model, further] = [byId("model").value, furtherOptions()];
  const through = lists().length
    ? { model, residuals: byId("spread-row").hidden || byId("spread").checked ? "" : "none", weights: ticked("weighted", "sigma"), exclude: [...excluded] }
    : { via: chosenVias().length ? chosenVias() : further.via, inverse: ticked("inverse") };
  const filing = Object.fromEntries([...document.querySelectorAll(".filing input")].map((field) => [field.id, field.value.trim()]));
  const reading = { dialect: ticked("standard", "standard"), decimal_mark: byId("decimal_mark").value, ...(columns.east && columns.north ? columns : {}) };
  const parameters = { source: source.system?.whole, target: target.system?.whole, ...filing, on_error: ticked("flag", "flag"), ...flags, ...reading, ...further, ...through };
  if (further.exclude) parameters.exclude = [further.exclude, ...excluded];
  return { files: input.files(), lists: lists(), parameters };
}

function missingSystems() {
  if ((!source.system && byId("source").value.trim()) || (!target.system && byId("target").value.trim())) return t("Pick each system from its list.");
  if (lists().length) return "";
  if (!(source.system || contents?.declared.length) || !target.system) return t("Pick both systems, or give pass points.");
  return needsVia() && !byId("via").value ? t("The datums differ: choose what leads from one to the other, or give pass points.") : "";
}

const missing = () => missingSystems() || (input.files().length ? "" : t("Paste points, or choose a file."));

async function offerVias() {
  const both = source.system && target.system;
  forgetVias(both);
  refresh();
  if (both) await loadVias(source.system, target.system);
  await refresh();
}

// Where a list's points lie is known before any via is: a preview that leaves them in their system shows it.
const pointsOfList = remembered((files, parameters) => ask("v1/preview", parameters, upload({ file: [beginning(files[0])] })));

async function middleOf(files) {
  const own = { ...furtherOptions(), ...columns, source: source.system.code, target: source.system.code, via: "" };
  const listed = contents ? [] : (await pointsOfList(files, own)).points.map(({ east, north }) => [east, north]);
  const points = contents ? [...contents.points, ...contents.lines.map((line) => line[0])] : listed;
  const median = (axis) => points.map((point) => point[axis]).sort((one, other) => one - other)[points.length >> 1];
  return points.length ? { east: median(0).toFixed(6), north: median(1).toFixed(6) } : {};
}

const isSavedTable = async (lists) => /^\s*\{\s*"format_version"/.test(await lists[0].slice(0, 99).text());

// A long point list is told by its beginning, and need not be sent whole.
const inspect = remembered(async (files) => {
  const long = files.length === 1 && files[0].size > PREVIEW_BYTES;
  const start = long ? await ask("v1/inspect", {}, upload({ file: [beginning(files[0])] })).catch(() => null) : null;
  const found = start?.format === POINT_LIST ? start : await ask("v1/inspect", {}, upload({ file: files }));
  return found.format === POINT_LIST ? null : found;
});

function takeDeclaredSource() {
  const [code, ...others] = contents?.declared ?? [];
  const wanted = !others.length && /^(EPSG|ESRI):\d+$/.test(code) ? code : "";
  const typed = byId("source").value;
  if (typed === wanted || (typed && typed !== declaredSource)) return null;
  declaredSource = wanted;
  return source.choose(wanted);
}

// Asks the service about the pass points and the file. Each answers for itself, so one refusal hides nothing else.
async function look(current) {
  const { files, lists, parameters } = job();
  const problems = [];
  const tried = (answer, prefix = "") => answer.catch((error) => void problems.push(remarkOf(error, prefix)));
  const found = files.length ? await tried(inspect(files)) : null;
  if (!current()) return;
  showContents((contents = found));
  const choosing = takeDeclaredSource();
  if (choosing) return choosing;
  if (files.length && source.system && target.system && (needsVia() || byId("height-via").options.length > 1)) {
    await loadVias(source.system, target.system, await middleOf(files).catch(() => ({})));
  }
  const ready = !missingSystems();
  const fit = ready && lists.length && !(await isSavedTable(lists)) ? await tried(fitOf(lists, parameters), t("Pass points: ")) : null;
  if (current() && !weightsOffered && fit?.remarks.some(({ code }) => code === "sigmas-unused")) {
    byId("weighted").checked = weightsOffered = true;
    return refresh();
  }
  const { sheet, ...forLists } = parameters;
  const isList = ready && files.length && !contents && !problems.length;
  const preview = isList ? await tried(ask("v1/preview", forLists, upload({ pass_points: lists, file: [beginning(files[0])] }))) : null;
  if (!current()) return;
  say(missing() || t("Ready to transform."));
  showFit(fit, refresh);
  if (preview || !columns.east) showReading(preview, columns);
  const fitNotes = fit?.remarks.filter(({ code }) => code !== "suspects-kept") ?? [];
  showFindings({ problem: problems[0] ?? preview?.refusal, bad: preview?.bad_points, remarks: [...fitNotes, ...(preview?.remarks ?? [])] }, refresh);
  await showPlot({ preview, contents, fit, source: source.system, offset: parameters.source_offset }, current);
}

// Any change makes the result on show a wrong one, so it goes at once.
function refresh() {
  const current = (stillWanted = jobTurn());
  abort();
  byId("via-row").hidden = lists().length > 0 || (!needsVia() && byId("via").options.length < 2);
  byId("inverse-row").hidden = needsVia() || !byId("via").value;
  byId("inverse").checked &&= !byId("inverse-row").hidden;
  byId("height-via-row").hidden = lists().length > 0 || byId("height-via").options.length < 2;
  byId("spread-row").hidden = /mesh|height/.test(byId("model").value) || byId("weighted").checked;
  showViaHint();
  showPlace(null);
  keepChoices(chosenSystems());
  byId("result").hidden = byId("command").hidden = true;
  byId("outcome").setAttribute("aria-busy", "true");
  showFindings({});
  say(missing() || t("Reading…"));
  const pasted = [input, oldList, newList].filter((one) => typeof one.content() === "string");
  if (!missing()) showCommand(job(), new Map(pasted.map((one) => [one.files()[0], one.content()])));
  looking = new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE))
    .then(() => current() && look(current))
    .catch((error) => current() && showFindings({ problem: remarkOf(error) }, refresh))
    .then(() => current() && byId("outcome").removeAttribute("aria-busy"));
  return looking;
}

function showRefusal({ problem = {}, message }) {
  const flag = { text: "--on-error flag", option: "on_error", value: "flag" };
  const rows = contents ? { text: t("Some positions are bad.") } : { text: t("Some rows are bad. Mend them, or give {0}.", flag.text), advice: [flag] };
  // A file with several systems leaves "From" empty, and so the list of ways too.
  const ways = (problem.candidates ?? []).filter((one) => !one.missing.length).map((one) => ({ option: "via", value: one.via }));
  showFindings({ problem: problem.errors ? rows : { ...problem, text: message }, ways, bad: problem.errors, more: problem.more }, () => refresh().then(transform));
  byId("problem").scrollIntoView({ block: "nearest" });
}

async function transform() {
  // Looking at a file may fill in its system, and so begin anew.
  for (let awaited = null; awaited !== looking; ) await (awaited = looking);
  if (isRunning()) return;
  if (missing()) return showFindings({ problem: { text: missing() } });
  const [order, current] = [job(), stillWanted];
  say(t("Transforming…"));
  try {
    const { status, remarks, place } = await takeResult(order, await send(order));
    if (!current()) return;
    say(status);
    showFindings({ remarks }, () => refresh().then(transform));
    byId("result").hidden = false;
    byId("download").focus();
    byId("status").scrollIntoView({ block: "nearest" });
    await showPlace(place);
  } catch (error) {
    if (!current()) return;
    say(t("Nothing was transformed."));
    byId("result").hidden = true;
    showRefusal(error);
  }
}

function newInput() {
  byId("decimal_mark").value = "";
  [columns, contents] = [{}, null];
  return refresh();
}

function newPassPoints() {
  excluded.clear();
  if (weightsOffered) byId("weighted").checked = weightsOffered = false;
  return refresh();
}

function setPassPoints(old, second = "") {
  oldList.set(old);
  newList.set(second);
  byId("second").open = second.length > 0;
  byId("pass").open ||= old.length > 0;
  return newPassPoints();
}

async function loadExample(example) {
  byId("job").reset();
  clearOptions();
  declaredSource = null;
  byId("pass").open = false;
  setPassPoints(example.passPoints ?? "");
  await Promise.all([source.choose(example.source ?? ""), target.choose(example.target)]);
  await offerVias();
  byId("via").value = example.via ?? "";
  byId("colour").value = example.via ? "accuracy" : "status";
  input.set(example.points);
  await newInput();
  await transform();
}

function dropped(files, zone) {
  if (zone.id === "new-slot") return setPassPoints(oldList.content(), files.slice(0, 1));
  if (zone.id === "pass") return setPassPoints(files.slice(0, 1), files.length > 1 ? files.slice(1, 2) : newList.content());
  input.set(files);
  return newInput();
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

const ACTIONS = {
  swap: () => {
    const codes = [target, source].map((side) => side.system?.whole ?? "");
    for (const id of Object.keys(preset)) preset[id] = byId(id).value;
    source.system = target.system = null;
    return Promise.all([source.choose(codes[0]), target.choose(codes[1])]);
  },
  cancel: () => refresh().then(() => say(t("Cancelled. Nothing was transformed."))),
  identify: () => identify(input.files(), source.choose),
  exchange: () => setPassPoints(newList.content(), oldList.content()),
  "no-pass-points": () => setPassPoints(""),
  "download-protocol": () => isRunning() || saveWithProtocol(job()).catch(showRefusal),
  "download-table": () => saveFit(lists(), job().parameters, "table").catch(showRefusal),
  "download-fit": () => saveFit(lists(), job().parameters, "protocol").catch(showRefusal),
};
for (const [id, action] of Object.entries(ACTIONS)) byId(id).addEventListener("click", action);
for (const [name, example] of Object.entries(EXAMPLES)) byId(`example-${name}`).addEventListener("click", () => loadExample(example));
byId("job").addEventListener("submit", (event) => {
  event.preventDefault();
  transform();
});
byId("job").addEventListener("options", refresh);
byId("job").addEventListener("change", ({ target: changed }) => {
  if (changed.id === "east" || changed.id === "north") columns = { east: byId("east").value, north: byId("north").value };
  if (changed.matches("select:not(#option-name), [type=checkbox]")) refresh();
  else if (changed.matches(".filing input")) keepChoices(chosenSystems());
});
takeDrops(dropped);
window.addEventListener("hashchange", showView);
showView();
restoreControls();
for (const id of Object.keys(preset)) preset[id] = kept.get(id) ?? "";
for (const [side, name] of [[source, "source"], [target, "target"]]) if (kept.has(name)) side.choose(kept.get(name));
keepChoices(Object.fromEntries([...kept].filter(([name]) => name in chosenSystems())));

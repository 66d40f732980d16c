// The page's entry point: what happens when the user changes the form or runs its job. It uses the public API only.
//
// Every change calls `refresh`, which takes the old result away and, after a pause, has `examineJob` ask the service
// about the new input. `transform` waits for that, and then runs the job.

import { errorAsRemark, RequestSequence } from "./api.js";
import { initialChoices, restoreControls, storeChoices } from "./choices.js";
import { byId } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { acceptDrops } from "./file_input.js";
import { downloadFit, excludedIds, fetchFit, showFit } from "./fit.js";
import { JobForm } from "./form.js";
import { fetchPreview, findMiddle, inspectDataSet, isSavedTable } from "./inspection.js";
import {
  abortJob,
  downloadWithProtocol,
  isJobRunning,
  readOutcome,
  sendJob,
  showCurlCommand,
  showResult,
} from "./job.js";
import { showJobPlot } from "./job_plot.js";
import { t } from "./language.js";
import { clearExtraOptions } from "./options.js";
import { showDataSet, showFindings, showReading } from "./outcome.js";
import { showPlace, showPossibleSystems } from "./place.js";
import { loadTablesView } from "./tables.js";
import { clearVias, loadVias, needsVia, offersAnyVia, preselectVias } from "./vias.js";

const TYPING_PAUSE_MS = 150;

const form = new JobForm({
  onSystemChange: handleSystemChange,
  onPointsChange: handlePointsChange,
  onPassPointsChange: handlePassPointsChange,
});
const refreshes = new RequestSequence();
/** Tells whether the form is unchanged since this function was stored. */
let isLatestRefresh = () => true;
/** Resolves when the latest refresh has finished. */
let latestRefresh = Promise.resolve();
/** The code that a file has put into "From". */
let declaredSource = null;
/** Whether the page has ticked the weights itself, because the pass points have sigmas. It does so only once. */
let hasTickedWeights = false;

function showStatus(text) {
  byId("status").textContent = text;
}

/** Takes away the result, which any change makes a wrong one, and returns a promise of the new job's examination. */
function refresh() {
  const isCurrent = refreshes.begin();
  isLatestRefresh = isCurrent;
  abortJob();
  form.showRelevantControls();
  storeChoices(form.systemsAndVias());

  showPlace(null);
  showFindings({});
  byId("result").hidden = true;
  byId("command").hidden = true;
  byId("outcome").setAttribute("aria-busy", "true");

  const lack = form.whatJobLacks();
  showStatus(lack || t("Reading…"));
  if (!lack) showCurlCommand(form.job(), form.pastedTexts());
  latestRefresh = examineAfterPause(isCurrent);
  return latestRefresh;
}

/** Examines the job unless the user goes on typing. */
async function examineAfterPause(isCurrent) {
  await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
  try {
    if (isCurrent()) await examineJob(isCurrent);
  } catch (error) {
    if (isCurrent()) showFindings({ problem: errorAsRemark(error) }, refresh);
  }
  if (isCurrent()) byId("outcome").removeAttribute("aria-busy");
}

/** Asks the service about the file and the pass points, and shows what it says. One refusal hides nothing else. */
async function examineJob(isCurrent) {
  const job = form.job();
  const hasFile = job.files.length > 0;
  const problems = [];

  /** Returns a request's response, or null after noting its error among the problems. */
  async function attempt(request, prefix = "") {
    try {
      return await request;
    } catch (error) {
      problems.push(errorAsRemark(error, prefix));
      return null;
    }
  }

  const dataSet = hasFile ? await attempt(inspectDataSet(job.files)) : null;
  if (!isCurrent()) return;
  form.dataSet = dataSet;
  showDataSet(dataSet);

  const newSource = sourceToTakeFromFile();
  if (newSource !== null) {
    declaredSource = newSource;
    // This begins a new refresh, which takes over.
    await form.source.choose(newSource);
    return;
  }
  if (hasFile) await rankViasForData(job.files);

  const hasRoute = !form.whatRouteLacks();
  const needsFit = hasRoute && job.passPointFiles.length > 0 && !(await isSavedTable(job.passPointFiles[0]));
  const fit = needsFit ? await attempt(fetchFit(job.passPointFiles, job.parameters), t("Pass points: ")) : null;
  if (isCurrent() && !hasTickedWeights && fit?.remarks.some(({ code }) => code === "sigmas-unused")) {
    byId("weighted").checked = true;
    hasTickedWeights = true;
    await refresh();
    return;
  }

  const needsPreview = hasRoute && hasFile && !form.dataSet && !problems.length;
  const preview = needsPreview ? await attempt(fetchPreview(job)) : null;
  if (!isCurrent()) return;
  showExamination(fit, preview, problems[0]);
  const offset = job.parameters.source_offset;
  await showJobPlot({ preview, dataSet: form.dataSet, fit, source: form.source.system, offset }, isCurrent);
}

/**
 * Returns the code that the file's declared system puts into "From", which may be empty, or null to leave the box be.
 *
 * What the user has typed there is never replaced.
 */
function sourceToTakeFromFile() {
  const declared = form.dataSet?.declared ?? [];
  const declaresOneCode = declared.length === 1 && /^(EPSG|ESRI):\d+$/.test(declared[0]);
  const code = declaresOneCode ? declared[0] : "";
  const present = byId("source").value;
  const isTypedByUser = present !== "" && present !== declaredSource;
  return present === code || isTypedByUser ? null : code;
}

/** Orders the list of routes for the place where the data lies, if there is a via to choose. */
async function rankViasForData(files) {
  const hasChoice = needsVia() || offersAnyVia();
  if (!form.hasBothSystems || !hasChoice) return;
  const source = form.source.system;
  const target = form.target.system;
  await loadVias(source, target, await findMiddle(form, files).catch(() => ({})));
}

/** Shows the fit, the preview and the first problem. Each of them may be missing. */
function showExamination(fit, preview, problem) {
  showStatus(form.whatJobLacks() || t("Ready to transform."));
  showFit(fit, refresh);
  // If the columns that the user has chosen make the preview fail, their controls must stay.
  if (preview || !form.columns.east) showReading(preview, form.columns);
  // The suspects have a place of their own.
  const fitRemarks = fit?.remarks.filter(({ code }) => code !== "suspects-kept") ?? [];
  const remarks = [...fitRemarks, ...(preview?.remarks ?? [])];
  showFindings({ problem: problem ?? preview?.refusal, badPoints: preview?.bad_points, remarks }, refresh);
}

/** Returns the remark that heads a list of bad points. Any file can leave them out, and a list can mark them. */
function remarkOnBadPoints() {
  const flag = { text: "--on-error flag", option: "on_error", value: "flag" };
  const drop = { text: "--on-error drop", option: "on_error", value: "drop" };
  if (form.dataSet) return { text: t("Some positions are bad."), advice: [drop] };
  return { text: t("Some rows are bad. Mend them, or give {0}.", flag.text), advice: [flag, drop] };
}

/** Shows why a job or a download has failed. */
function showRefusal(error) {
  const { errors: badPoints, more: hasMoreBadPoints, candidates = [] } = error.problem ?? {};
  const problem = badPoints ? remarkOnBadPoints() : errorAsRemark(error);
  // A file with several systems leaves "From" empty, and so the list of vias too. They are offered as buttons.
  const usableVias = candidates.filter((candidate) => !candidate.missing.length);
  const moreAdvice = usableVias.map((candidate) => ({ option: "via", value: candidate.via }));
  showFindings({ problem, badPoints, hasMoreBadPoints, moreAdvice }, refreshAndTransform);
  byId("problem").scrollIntoView({ block: "nearest" });
}

/** Waits until no refresh is under way. One may begin another, as when a file fills in its system. */
async function waitForRefreshes() {
  let awaited = null;
  while (awaited !== latestRefresh) {
    awaited = latestRefresh;
    await awaited;
  }
}

/** Runs the form's job, and shows its result or its refusal, unless the form has changed meanwhile. */
async function transform() {
  await waitForRefreshes();
  if (isJobRunning()) return;
  const lack = form.whatJobLacks();
  if (lack) {
    showFindings({ problem: { text: lack } });
    return;
  }

  const job = form.job();
  const isCurrent = isLatestRefresh;
  showStatus(t("Transforming…"));
  try {
    const request = await sendJob(job);
    const { summary, remarks, place } = readOutcome(job, request);
    await showResult(job, request);
    if (!isCurrent()) return;
    showStatus(summary);
    showFindings({ remarks }, refreshAndTransform);
    byId("result").hidden = false;
    byId("download").focus();
    byId("status").scrollIntoView({ block: "nearest" });
    await showPlace(place);
  } catch (error) {
    if (!isCurrent()) return;
    showStatus(t("Nothing was transformed."));
    byId("result").hidden = true;
    showRefusal(error);
  }
}

async function refreshAndTransform() {
  await refresh();
  await transform();
}

/** Loads the vias between the two systems anew. */
async function handleSystemChange() {
  const hasBothSystems = form.hasBothSystems;
  clearVias(hasBothSystems);
  refresh();
  if (hasBothSystems) await loadVias(form.source.system, form.target.system);
  await refresh();
}

/** Forgets what was chosen and found for the previous file. */
function handlePointsChange() {
  byId("decimal_mark").value = "";
  form.columns = {};
  form.dataSet = null;
  return refresh();
}

/** Forgets what was chosen for the previous pass points. */
function handlePassPointsChange() {
  excludedIds.clear();
  if (hasTickedWeights) {
    byId("weighted").checked = false;
    hasTickedWeights = false;
  }
  return refresh();
}

/** Reacts to a change of any control but the systems, the inputs and the extra options, which report their own. */
function handleControlChange(event) {
  const control = event.target;
  if (control.id === "east" || control.id === "north") {
    form.columns = { east: byId("east").value, north: byId("north").value };
  }
  if (control.matches("select:not(#option-name), [type=checkbox]")) refresh();
  else if (control.matches(".filing input")) storeChoices(form.systemsAndVias());
}

/** Replaces the pass points, and unfolds their part of the form. Each content is a text or a list of files. */
function setPassPoints(oldContent, newContent = "") {
  form.oldList.setContent(oldContent);
  form.newList.setContent(newContent);
  byId("second").open = newContent.length > 0;
  if (oldContent.length > 0) byId("pass").open = true;
  return handlePassPointsChange();
}

/** Takes dropped files as the new list, as the pass points or both their lists, or as the points. */
function handleDrop(files, zone) {
  if (zone.id === "new-slot") {
    setPassPoints(form.oldList.content(), files.slice(0, 1));
  } else if (zone.id === "pass") {
    setPassPoints(files.slice(0, 1), files.length > 1 ? files.slice(1, 2) : form.newList.content());
  } else {
    form.points.setContent(files);
    handlePointsChange();
  }
}

/** Fills the form with an example, and transforms it. */
async function runExample(example) {
  byId("job").reset();
  clearExtraOptions();
  declaredSource = null;
  byId("pass").open = false;
  setPassPoints(example.passPoints ?? "");
  await Promise.all([form.source.choose(example.source ?? ""), form.target.choose(example.target)]);
  await handleSystemChange();
  byId("via").value = example.via ?? "";
  byId("colour").value = example.via ? "accuracy" : "status";
  form.points.setContent(example.points);
  await handlePointsChange();
  await transform();
}

/** Exchanges the two systems, and keeps the vias that are selected. */
function swapSystems() {
  const { source = "", target = "" } = form.systemsAndVias();
  preselectVias(byId("via").value);
  form.source.system = null;
  form.target.system = null;
  form.source.choose(target);
  form.target.choose(source);
}

async function cancelJob() {
  await refresh();
  showStatus(t("Cancelled. Nothing was transformed."));
}

function downloadResultWithProtocol() {
  if (!isJobRunning()) downloadWithProtocol(form.job()).catch(showRefusal);
}

/** Downloads the "table" or the "protocol" of the form's pass points. */
function downloadFitFile(answer) {
  const { passPointFiles, parameters } = form.job();
  downloadFit(passPointFiles, parameters, answer).catch(showRefusal);
}

/** Shows the view that the address's fragment names: the tables, or else the form. */
function showView() {
  const shownView = location.hash === "#tables" ? "tables" : "transform";
  for (const view of ["transform", "tables"]) {
    byId(`${view}-view`).hidden = view !== shownView;
    const link = document.querySelector(`nav a[href="#${view}"]`);
    if (view === shownView) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  if (shownView === "tables") loadTablesView();
}

function connectEvents() {
  const onClick = (id, action) => byId(id).addEventListener("click", action);
  onClick("swap", swapSystems);
  onClick("cancel", cancelJob);
  onClick("identify", () => showPossibleSystems(form.points.files(), (code) => form.source.choose(code)));
  onClick("exchange", () => setPassPoints(form.newList.content(), form.oldList.content()));
  onClick("no-pass-points", () => setPassPoints(""));
  onClick("download-protocol", downloadResultWithProtocol);
  onClick("download-table", () => downloadFitFile("table"));
  onClick("download-fit", () => downloadFitFile("protocol"));
  for (const [name, example] of Object.entries(EXAMPLES)) onClick(`example-${name}`, () => runExample(example));

  byId("job").addEventListener("submit", (event) => {
    event.preventDefault();
    transform();
  });
  byId("job").addEventListener("options", refresh);
  byId("job").addEventListener("change", handleControlChange);
  acceptDrops(handleDrop);
  window.addEventListener("hashchange", showView);
}

/** Makes the choices that the page's address holds. */
function restoreChoices() {
  restoreControls();
  // An older address has the via for heights apart.
  preselectVias(initialChoices.get("via"), initialChoices.get("height-via"));
  if (initialChoices.has("source")) form.source.choose(initialChoices.get("source"));
  if (initialChoices.has("target")) form.target.choose(initialChoices.get("target"));
  // The systems and vias have not been loaded yet, so the address keeps them as they were.
  const systemsAndVias = [...initialChoices].filter(([name]) => name in form.systemsAndVias());
  storeChoices(Object.fromEntries(systemsAndVias));
}

connectEvents();
showView();
restoreChoices();

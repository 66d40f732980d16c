// Sends a job, and shows its result and the curl command that does the same.
//
// A job has `files` to transform, `passPointFiles`, and the `parameters` of /v1/transform/file.

import { apiUrl, postFiles, readRefusal } from "./api.js";
import { byId, element, saveAs } from "./dom.js";
import { counted, formatLength, quoteForShell } from "./format.js";
import { t } from "./language.js";

/** Bytes. Pasted text that is shorter stands in the curl command itself. */
const LONGEST_INLINE_TEXT = 700;
/** The share of the progress bar that the upload takes. The download has the rest. */
const UPLOAD_SHARE = 0.8;
const DOWNLOAD_SHARE = 0.2;
const SHOWN_LINES = 9;
const SHOWN_BYTES = 4000;

let runningRequest = null;

export const isJobRunning = () => runningRequest !== null;
export const abortJob = () => runningRequest?.abort();

const jobUrl = (job, moreParameters = {}) => apiUrl("v1/transform/file", { ...job.parameters, ...moreParameters });

/** Returns the input's name with the target's code before its extension, such as points-25832.csv. */
function resultName({ files, parameters }, target = parameters.target) {
  // A shapefile's several files come back as one ZIP.
  const name = files.length > 1 ? files[0].name.replace(/(\..*)?$/, ".zip") : files[0].name;
  const targetCode = target?.replace(/^\w+:/, "").replace("+", "-") ?? "new";
  const extension = /((\.[^.]*)?\.gz|\.[^.]*)?$/;
  return name.replace(extension, `-${targetCode}$1`);
}

const quoteForCurl = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** Returns the option by which curl sends one part of a form: the text itself if it is given, or else the file. */
function curlFormOption(partName, file, inlineText) {
  if (inlineText) return `-F ${quoteForShell(`${partName}=${quoteForCurl(inlineText)};filename=${file.name}`)}`;
  const fileName = /[",;]/.test(file.name) ? quoteForCurl(file.name) : file.name;
  return `-F ${quoteForShell(`${partName}=@${fileName}`)}`;
}

/** Shows the curl command for a job. `pastedTexts` maps each file that stands for pasted text to that text. */
export function showCurlCommand(job, pastedTexts) {
  const inlineTextOf = (file) => (file.size < LONGEST_INLINE_TEXT ? pastedTexts.get(file) : null);
  const curlOptions = [
    ...job.passPointFiles.map((file) => curlFormOption("pass_points", file, inlineTextOf(file))),
    ...job.files.map((file) => curlFormOption("file", file, inlineTextOf(file))),
  ];
  // The result of a short pasted text is printed, and any other is saved.
  if (!inlineTextOf(job.files[0])) curlOptions.push(`-o ${quoteForShell(resultName(job))}`);
  byId("curl").textContent = `curl --fail-with-body ${quoteForShell(jobUrl(job))} ${curlOptions.join(" ")}`;
  byId("command").hidden = false;
}

/** Shows or hides the progress bar and the button that cancels. */
function showRunning(isRunning) {
  byId("progress").hidden = !isRunning;
  byId("cancel").hidden = !isRunning;
  if (isRunning) byId("run").setAttribute("aria-disabled", "true");
  else byId("run").removeAttribute("aria-disabled");
}

/** Makes the progress bar follow a request. */
function trackProgress(request) {
  const bar = byId("progress");
  const shareDone = (event) => event.loaded / (event.total || 1);
  bar.value = 0;
  request.upload.onprogress = (event) => (bar.value = UPLOAD_SHARE * shareDone(event));
  // While the service works there is nothing to measure.
  request.upload.onload = () => bar.removeAttribute("value");
  request.onprogress = (event) => (bar.value = UPLOAD_SHARE + DOWNLOAD_SHARE * shareDone(event));
}

/** Sends a job, and returns its finished XMLHttpRequest or throws a Refusal. `fetch` cannot follow an upload. */
export async function sendJob(job, moreParameters) {
  const request = new XMLHttpRequest();
  runningRequest = request;
  showRunning(true);
  trackProgress(request);
  await new Promise((resolve) => {
    request.open("POST", jobUrl(job, moreParameters));
    request.responseType = "blob";
    request.onloadend = resolve;
    request.send(postFiles({ pass_points: job.passPointFiles, file: job.files }).body);
  });
  runningRequest = null;
  showRunning(false);
  if (request.status !== 200) throw await readRefusal(request.status, request.response);
  return request;
}

const readSummary = (request) => JSON.parse(request.getResponseHeader("X-Passpunkt-Summary"));

/** Returns the name of a finished job's result. It names no height system that the heights have not reached. */
function downloadName(job, request) {
  const asksForHeights = job.parameters.target?.includes("+");
  return resultName(job, asksForHeights ? readSummary(request).target : job.parameters.target);
}

/** Runs a job again, and downloads a ZIP of its result and its protocol. */
export async function downloadWithProtocol(job) {
  const request = await sendJob(job, { report: "true" });
  saveAs(request.response, downloadName(job, request).replace(/(\.[^.]*)?$/, "-with-protocol.zip"));
}

/** Returns the first lines of a result that is text, and an empty text for any other. */
async function readFirstLines(request) {
  const mediaType = request.getResponseHeader("Content-Type");
  if (!/^text\//.test(mediaType)) return "";
  const charset = mediaType.match(/charset=(windows-\d+|utf-16[lb]e|gbk|gb18030|big5|shift_jis|euc-kr)/i)?.[1];
  const bytes = await request.response.slice(0, SHOWN_BYTES).arrayBuffer();
  const text = new TextDecoder(charset ?? "utf-8").decode(bytes);
  const lines = text.trimEnd().split(/\r\n|\r|\n/);
  const hasMore = lines.length > SHOWN_LINES || request.response.size > SHOWN_BYTES;
  return lines.slice(0, SHOWN_LINES).join("\n") + (hasMore ? "\n…" : "");
}

/** Shows the systems, the method, the files and the accuracies of a finished job. */
function showSummary({ source, target, method, files, accuracy, height_accuracy: heightAccuracy }) {
  const rows = [
    [t("From"), source],
    [t("To"), target],
    [t("Method"), method.join(", ")],
    ...files.map((file) => [file.name, `SHA-256 ${file.sha256}`]),
    [t("Accuracy"), formatLength(accuracy)],
    [t("Accuracy of heights"), heightAccuracy && formatLength(heightAccuracy)],
  ].filter(([, value]) => value);
  const terms = rows.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  byId("summary").replaceChildren(element("dl", {}, ...terms));
}

/** Shows the link that downloads a job's result, and the result's first lines. */
export async function showResult(job, request) {
  const link = byId("download");
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(request.response);
  link.download = downloadName(job, request);
  showSummary(readSummary(request));
  link.textContent = t("Download {0}", link.download);

  const firstLines = await readFirstLines(request);
  byId("result-text").textContent = firstLines;
  byId("result-text").hidden = !firstLines;
}

function describeStep(step, job) {
  const isOwnTable = job.passPointFiles.length > 0 && step.table === "pass_points";
  const name = isOwnTable ? t("through the pass points") : (step.table ?? step.operation ?? "");
  return `${t(step.method)} ${name}`.trim();
}

/** Returns what the headers of a finished job say: a `summary` sentence, the `remarks`, and the data's `place`. */
export function readOutcome(job, request) {
  const readHeader = (name) => JSON.parse(request.getResponseHeader(`X-Passpunkt-${name}`));
  const notes = readHeader("Notes");
  const remarks = readHeader("Remarks").map((remark, index) => ({ ...remark, text: notes[index] }));

  const refusedCount = readHeader("Refused");
  const transformed = counted(readHeader("Points") - refusedCount, "point");
  const steps = readHeader("Steps").map((step) => describeStep(step, job)).join(t(", then "));
  const bySteps = steps && t(" by {0}", steps);
  const areMarked = refusedCount > 0 && job.parameters.on_error === "flag";
  const refused = areMarked ? t(" Refused and marked: {0}.", counted(refusedCount, "point")) : "";
  const summary = t("Transformed {0}{1}.{2}", transformed, bySteps, refused);
  return { summary, remarks, place: readHeader("Place") };
}

// A job is its files, its lists of pass points and its parameters. Here it is sent, and its result is shown.

import { address, byId, counted, refusal, save, shellWord, upload } from "./common.js";
import { t } from "./language.js";

const SHORT_ENOUGH_TO_TYPE = 700;
let running = null;

export const isRunning = () => running !== null;
export const abort = () => running?.abort();

const url = (job, more = {}) => address("v1/transform/file", { ...job.parameters, ...more });

// A shapefile's several files come back as one ZIP.
function resultName({ files, parameters }) {
  const name = files.length > 1 ? files[0].name.replace(/(\..*)?$/, ".zip") : files[0].name;
  return name.replace(/((\.[^.]*)?\.gz|\.[^.]*)?$/, `-${parameters.target?.replace(/^\w+:/, "").replace("+", "-") ?? "new"}$1`);
}

// `pasted` holds the texts that are no files, by the files that stand for them.
export function showCommand(job, pasted) {
  const part = (name) => (file) => {
    const text = file.size < SHORT_ENOUGH_TO_TYPE ? pasted.get(file) : null;
    const quoted = (value) => `"${value.replace(/["\\]/g, "\\$&")}"`;
    return `-F ${shellWord(text ? `${name}=${quoted(text)};filename=${file.name}` : `${name}=@${/[",;]/.test(file.name) ? quoted(file.name) : file.name}`)}`;
  };
  const shown = job.files[0].size < SHORT_ENOUGH_TO_TYPE && pasted.has(job.files[0]);
  const parts = [...job.lists.map(part("pass_points")), ...job.files.map(part("file")), ...(shown ? [] : [`-o ${shellWord(resultName(job))}`])];
  byId("curl").textContent = `curl --fail-with-body ${shellWord(url(job))} ${parts.join(" ")}`;
  byId("command").hidden = false;
}

// fetch cannot report how far an upload has come. Throws a refusal.
export async function send(job, more) {
  Object.assign(byId("progress"), { hidden: false, value: 0 });
  byId("run").setAttribute("aria-disabled", "true");
  byId("cancel").hidden = false;
  const request = (running = new XMLHttpRequest());
  await new Promise((resolve) => {
    request.open("POST", url(job, more));
    request.responseType = "blob";
    request.upload.onprogress = (event) => (byId("progress").value = (0.8 * event.loaded) / (event.total || 1));
    request.onprogress = (event) => (byId("progress").value = 0.8 + (0.2 * event.loaded) / (event.total || 1));
    // While the service works there is nothing to measure.
    request.upload.onload = () => byId("progress").removeAttribute("value");
    request.onloadend = resolve;
    request.send(upload({ pass_points: job.lists, file: job.files }).body);
  });
  running = null;
  byId("progress").hidden = byId("cancel").hidden = true;
  byId("run").removeAttribute("aria-disabled");
  if (request.status !== 200) throw await refusal(request.status, request.response);
  return request;
}

export async function saveWithProtocol(job) {
  save((await send(job, { report: "true" })).response, resultName(job).replace(/(\.[^.]*)?$/, "-with-protocol.zip"));
}

async function firstLines(request) {
  const type = request.getResponseHeader("Content-Type");
  if (!/^text\//.test(type)) return "";
  const charset = type.match(/charset=(windows-\d+|utf-16[lb]e|gbk|gb18030|big5|shift_jis|euc-kr)/i)?.[1] ?? "utf-8";
  const text = new TextDecoder(charset).decode(await request.response.slice(0, 4000).arrayBuffer());
  const lines = text.trimEnd().split(/\r\n|\r|\n/);
  return lines.slice(0, 9).join("\n") + (lines.length > 9 || request.response.size > 4000 ? "\n…" : "");
}

// Fills in the result, and returns what there is to say about it.
export async function takeResult(job, request) {
  const [steps, points, refused, notes, remarks, place] = ["Steps", "Points", "Refused", "Notes", "Remarks", "Place"].map((name) => JSON.parse(request.getResponseHeader(`X-Passpunkt-${name}`)));
  const named = (step) => (job.lists.length && step.table === "pass_points" ? t("through the pass points") : (step.table ?? step.operation ?? ""));
  const way = steps.map((step) => `${t(step.method)} ${named(step)}`.trim()).join(t(", then "));
  const name = resultName(job);
  URL.revokeObjectURL(byId("download").href);
  Object.assign(byId("download"), { href: URL.createObjectURL(request.response), download: name, textContent: t("Download {0}", name) });
  byId("result-text").textContent = await firstLines(request);
  byId("result-text").hidden = !byId("result-text").textContent;
  return { place, remarks: remarks.map((remark, row) => ({ ...remark, text: notes[row] })), status: t("Transformed {0}{1}.{2}", counted(points - refused, "point"), way && t(" by {0}", way), refused ? t(" Refused and marked: {0}.", counted(refused, "point")) : "") };
}

// Asks the service about the input before it is transformed: what it is, how it would be read, and where it lies.

import { cacheLastCall, fetchJson, postFiles } from "./api.js";
import { extraOptions } from "./options.js";

/** The service looks no further into a point list for its preview. */
const PREVIEW_BYTES = 4 << 20;
/** The format's name in the response of /v1/inspect. */
const POINT_LIST = "a point list";

const beginningOf = (file) => new File([file.slice(0, PREVIEW_BYTES)], file.name);

/** Tells whether a file of pass points is in fact a table that was downloaded before. */
export async function isSavedTable(file) {
  return /^\s*\{\s*"format_version"/.test(await file.slice(0, 99).text());
}

/** Returns what /v1/inspect finds in a data set, or null if the files are a point list. */
export const inspectDataSet = cacheLastCall(async (files) => {
  const inspect = (sentFiles) => fetchJson("v1/inspect", {}, postFiles({ file: sentFiles }));
  // A long point list is told by its beginning, and need not be sent whole.
  if (files.length === 1 && files[0].size > PREVIEW_BYTES) {
    const beginning = await inspect([beginningOf(files[0])]).catch(() => null);
    if (beginning?.format === POINT_LIST) return null;
  }
  const contents = await inspect(files);
  return contents.format === POINT_LIST ? null : contents;
});

/** Returns how a job's point list would be read and transformed. */
export function fetchPreview(job) {
  const parameters = { ...job.parameters };
  // Only a workbook has sheets, and /v1/preview refuses the option.
  delete parameters.sheet;
  const upload = postFiles({ pass_points: job.passPointFiles, file: [beginningOf(job.files[0])] });
  return fetchJson("v1/preview", parameters, upload);
}

const fetchPreviewOnce = cacheLastCall((files, parameters) =>
  fetchJson("v1/preview", parameters, postFiles({ file: [beginningOf(files[0])] })),
);

/** Returns some positions of the form's input, as lists of east and north in its source system. */
async function samplePositions(form, files) {
  if (form.dataSet) return [...form.dataSet.points, ...form.dataSet.lines.map((line) => line[0])];
  // No via has been chosen yet, so this preview leaves the points in their own system.
  const code = form.source.system.code;
  const parameters = { ...extraOptions(), ...form.columns, source: code, target: code, via: "" };
  const preview = await fetchPreviewOnce(files, parameters);
  return preview.points.map(({ east, north }) => [east, north]);
}

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Returns `east` and `north` of a point amid the form's input, as text, or an empty object if it has no points. */
export async function findMiddle(form, files) {
  const positions = await samplePositions(form, files);
  if (!positions.length) return {};
  return {
    east: median(positions.map(([east]) => east)).toFixed(6),
    north: median(positions.map(([, north]) => north)).toFixed(6),
  };
}

// Shows what the service has found: what a file holds, how a list was read, what went wrong, and the notes.

import { byId, element, hint, table } from "./dom.js";
import { capitalise } from "./format.js";
import { LANG, t } from "./language.js";
import { showSuggestions, textForPage } from "./options.js";

const MAX_COLUMNS = 40;

function badPointRow(point) {
  const location = point.feature ?? (point.line ? t("line {0}", point.line) : point.index);
  // The message is the values that were given, a colon and a space, and the cause.
  const givenValues = point.message.slice(0, -point.cause.length - 2);
  return [location, point.id, givenValues, textForPage({ ...point, text: point.cause })];
}

function showBadPoints(points, areThereMore) {
  byId("bad").hidden = !points.length;
  const header = [t("where"), "id", t("value"), t("cause")];
  byId("bad-rows").replaceChildren(table(t("Bad rows"), header, points.map(badPointRow), { wrap: true }));
  if (areThereMore) {
    byId("bad-rows").append(hint(t("There are more. With “Mark bad rows and go on”, the result names them all.")));
  }
}

/** Shows the remark that says why the job cannot run, or hides the last one. */
function showProblem(problem) {
  let text = problem ? capitalise(textForPage(problem)) : "";
  const asksForColumns = problem?.option === "east";
  if (asksForColumns && !byId("reading").hidden) text += `.${t(" Here, choose them under “How it was read”.")}`;
  byId("problem").textContent = text;
  byId("problem").hidden = !problem;
}

/** Fills one of the two lists with remarks, each once and under a heading word. */
function fillRemarks(listId, heading, remarks) {
  const texts = [...new Set(remarks.map(textForPage))];
  byId(listId).replaceChildren(...texts.map((text) => element("li", {}, element("strong", {}, heading), text)));
  byId(listId).hidden = !texts.length;
}

/** Shows the warnings apart from the other notes. They stand just above the download. */
function showNotes(remarks) {
  const isWarning = (remark) => remark.level === "warning";
  fillRemarks("notes", t("Note: "), remarks.filter((remark) => !isWarning(remark)));
  fillRemarks("warnings", t("Warning: "), remarks.filter(isWarning));
}

/**
 * Shows all that the service has to say, in place of what it said before.
 *
 * The options that the findings suggest become buttons, and so does `moreAdvice`. `onAccepted` is called when the user
 * has taken one.
 */
export function showFindings(findings, onAccepted) {
  const { problem, badPoints = [], hasMoreBadPoints = false, remarks = [], moreAdvice = [] } = findings;
  showProblem(problem);
  showBadPoints(badPoints, hasMoreBadPoints);
  showNotes(remarks);
  const advice = [...badPoints, problem, ...remarks].flatMap((remark) => remark?.advice ?? []);
  showSuggestions([...advice, ...moreAdvice], onAccepted);
}

/** Shows the format, the systems and the layers of a data set, as /v1/inspect gives them, or hides them. */
export function showDataSet(dataSet) {
  byId("contents").hidden = !dataSet;
  if (!dataSet) return;
  const systems = dataSet.declared.length
    ? t("It declares {0}.", dataSet.declared.join(t(" and ")))
    : t("It declares no system.");
  byId("format").textContent = t("This is {0}. {1}", t(dataSet.format), systems);

  const header = [t("layer"), t("system"), t("features"), t("positions")];
  const rows = dataSet.layers.map((layer) => [
    layer.name,
    layer.declared ?? "none",
    layer.features.toLocaleString(LANG),
    layer.positions.toLocaleString(LANG),
  ]);
  byId("layers").replaceChildren();
  if (rows.length) byId("layers").append(table(t("Layers"), header, rows));
}

/** Returns a name for each of a preview's first columns: its title, or else its number. */
function columnNames(preview) {
  const count = Math.max(preview.header.length, ...preview.rows.map((row) => row.cells.length));
  const nameOf = (_, index) => preview.header[index] || t("column {0}", index + 1);
  return Array.from({ length: Math.min(count, MAX_COLUMNS) }, nameOf);
}

function showFirstRows(preview, names) {
  // The service counts columns from 1. So does the table, whose column 0 holds the number of the line.
  function titleOf(name, index) {
    if (index + 1 === preview.east) return name + t(" (as east)");
    if (index + 1 === preview.north) return name + t(" (as north)");
    return name;
  }

  const header = [t("line"), ...names.map(titleOf)];
  const rows = preview.rows.map((row) => [row.line, ...row.cells.slice(0, names.length)]);
  const coordinateColumns = [preview.east, preview.north];
  byId("first-rows").replaceChildren(table(t("The first rows"), header, rows, { coordinateColumns }));
}

/** Shows how a point list was read, or hides that. `chosenColumns` has the user's own choice of `east` and `north`. */
export function showReading(preview, chosenColumns) {
  byId("reading").hidden = !preview;
  if (!preview) return;
  const mark = preview.decimal_mark ? t(", decimal {0}", t(preview.decimal_mark)) : "";
  byId("dialect").textContent = t("Encoding {0}, separator {1}{2}.", preview.encoding, t(preview.separator), mark);

  const names = columnNames(preview);
  showFirstRows(preview, names);
  for (const axis of ["east", "north"]) {
    const options = names.map((name, index) => new Option(`${index + 1}: ${name}`, index + 1));
    byId(axis).replaceChildren(new Option(t("choose"), ""), ...options);
    byId(axis).value = chosenColumns[axis] || preview[axis] || "";
  }
}

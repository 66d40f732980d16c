// Turns numbers and messages into the text that the pages show.

import { LANG, t } from "./language.js";

/** Returns the unit that suits a length in metres, and the factor that converts to it. */
function unitFor(metres) {
  if (metres >= 1000) return { unit: "km", factor: 1e-3 };
  // From here on, two digits round to 1 m.
  if (metres >= 0.995) return { unit: "m", factor: 1 };
  if (metres >= 0.01) return { unit: "cm", factor: 100 };
  if (metres >= 1e-4) return { unit: "mm", factor: 1e3 };
  return { unit: "µm", factor: 1e6 };
}

/** Returns a length in metres with two significant digits and a suitable unit, or says that none is stated. */
export function formatLength(metres) {
  if (metres === null || metres === undefined) return t("not stated");
  const { unit, factor } = unitFor(metres);
  return `${Number((metres * factor).toPrecision(2))} ${unit}`;
}

/** Returns a count with its noun, such as "1 point" or "2 points". tools/translations.py needs the call on one line. */
export function counted(count, noun) {
  return `${count.toLocaleString(LANG)} ${t(count === 1 ? noun : `${noun}s`)}`;
}

/** Gives a text's first word a capital. A file's name, at the start of a message, keeps its spelling. */
export function capitalise(text) {
  return text.replace(/^[a-z](?=[a-z']* )/, (letter) => letter.toUpperCase());
}

/** Returns a text as one word for a POSIX shell. */
export function quoteForShell(text) {
  const needsNoQuotes = /^[\w@./:=-]+$/.test(text);
  return needsNoQuotes ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

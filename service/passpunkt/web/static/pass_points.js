// What the parts of the page that show pass points share.

import { t } from "./language.js";

export const PASS_POINT_COLUMNS = ["source_east", "source_north", "target_east", "target_north"];
export const PASS_POINT_TITLES = [t("old east"), t("old north"), t("new east"), t("new north")];

export const isSuspectOrExcluded = (passPoint) => passPoint.suspect || passPoint.excluded;

/** Returns a copy of the list in which suspects and excluded points come first. */
export function suspectsFirst(passPoints) {
  return passPoints.toSorted((a, b) => Number(isSuspectOrExcluded(b)) - Number(isSuspectOrExcluded(a)));
}

/** Returns the CSS class for a pass point that is excluded or suspect, and else an empty text. */
export function statusClass(passPoint) {
  if (passPoint.excluded) return "left-out";
  return passPoint.suspect ? "suspect" : "";
}

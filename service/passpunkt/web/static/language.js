// The page's language: the one in its address, or else the browser's. The words come from the service's catalogue.

function chooseLanguage() {
  const wanted = new URLSearchParams(location.search).get("lang") ?? navigator.language.slice(0, 2);
  const isTranslatable = document.documentElement.hasAttribute("data-translates");
  return isTranslatable && wanted === "de" ? "de" : "en";
}

/** Returns the translation of each English sentence. If the service cannot be reached, the page stays English. */
async function loadTranslations(language) {
  if (language === "en") return {};
  const response = await fetch(`words/${language}.json`).catch(() => null);
  return response ? response.json() : {};
}

export const LANG = chooseLanguage();
const translations = await loadTranslations(LANG);

/**
 * Translates a sentence, and puts the values in place of {0}, {1} and so on.
 *
 * tools/translations.py finds a sentence only if it is a literal in double quotes right after the bracket.
 */
export function t(template, ...values) {
  const isKnown = template && Object.hasOwn(translations, template);
  const text = isKnown ? translations[template] : String(template);
  return text.replace(/\{(\d)\}/g, (placeholder, index) => values[index] ?? placeholder);
}

/** Translates the page's own markup. This must run before any user's text is on the page. */
function translatePage() {
  document.documentElement.lang = LANG;
  // An option without a value sends its text, and the service must still get the English.
  for (const option of document.querySelectorAll("option:not([value])")) option.value = option.text;

  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    node.data = node.data.replace(/\S(.*\S)?/s, (trimmedText) => t(trimmedText));
  }
  for (const attribute of ["placeholder", "aria-label"]) {
    for (const node of document.querySelectorAll(`[${attribute}]`)) {
      node.setAttribute(attribute, t(node.getAttribute(attribute)));
    }
  }
}

if (LANG !== "en") translatePage();

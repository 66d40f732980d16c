// The page's language: the one in its address, or else the browser's. The words come from the service's catalogue.
const asked = new URLSearchParams(location.search).get("lang") ?? navigator.language.slice(0, 2);
const translates = document.documentElement.hasAttribute("data-translates");
export const LANG = translates && asked === "de" ? "de" : "en";
const words = LANG === "en" ? {} : await fetch(`words/${LANG}.json`).then((answer) => answer.json(), () => ({}));

// {0}, {1} and so on stand for the values.
export const t = (template, ...values) =>
  (template && Object.hasOwn(words, template) ? words[template] : String(template)).replace(/\{(\d)\}/g, (mark, place) => values[place] ?? mark);

// Before any user's text is on the page.
function translatePage() {
  document.documentElement.lang = LANG;
  for (const option of document.querySelectorAll("option:not([value])")) option.value = option.text;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) walker.currentNode.data = walker.currentNode.data.replace(/\S(.*\S)?/s, (text) => t(text));
  for (const name of ["placeholder", "aria-label"]) {
    for (const node of document.querySelectorAll(`[${name}]`)) node.setAttribute(name, t(node.getAttribute(name)));
  }
}

if (LANG !== "en") translatePage();

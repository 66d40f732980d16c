// A place for input: pasted text, or else files.

import { byId } from "./common.js";

export function slot(textId, fileId, name, onChange) {
  const [text, chooser] = [byId(textId), byId(fileId)];
  let [pasted, pastedText] = [null, ""];

  function files() {
    if (chooser.files.length) return [...chooser.files];
    if (pastedText !== text.value) [pasted, pastedText] = [new File([text.value], name), text.value];
    return text.value.trim() ? [pasted] : [];
  }

  // Takes what `content` gives: text, or a list of files.
  function set(given) {
    const list = new DataTransfer();
    if (typeof given !== "string") for (const file of given) list.items.add(file);
    chooser.files = list.files;
    text.value = typeof given === "string" ? given : "";
  }

  chooser.addEventListener("change", () => {
    text.value = "";
    onChange();
  });
  text.addEventListener("input", () => {
    chooser.value = "";
    onChange();
  });
  return { files, set, content: () => (chooser.files.length ? files() : text.value) };
}

// `onDrop` is given the files, and the element that they fell on.
export function takeDrops(onDrop) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      const zone = event.target.closest?.("#new-slot, #pass") ?? document.body;
      document.querySelector(".dropping")?.classList.remove("dropping");
      zone.classList.toggle("dropping", type === "dragover");
      if (type === "drop") onDrop([...event.dataTransfer.files], zone);
    });
  }
}

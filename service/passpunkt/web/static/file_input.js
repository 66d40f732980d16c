// The ways in which input reaches the page: pasted as text, chosen as files, or dropped.

import { byId } from "./dom.js";

/** A text area and a file chooser, of which the one that was used last holds the input. */
export class TextOrFileInput {
  #textArea;
  #chooser;
  #pastedFileName;
  #pastedText = "";
  #pastedFile = null;

  /** Pasted text is sent as a file called `pastedFileName`. `onChange` is called when the user changes the input. */
  constructor(textAreaId, chooserId, pastedFileName, onChange) {
    this.#textArea = byId(textAreaId);
    this.#chooser = byId(chooserId);
    this.#pastedFileName = pastedFileName;
    this.#chooser.addEventListener("change", () => {
      this.#textArea.value = "";
      onChange();
    });
    this.#textArea.addEventListener("input", () => {
      this.#chooser.value = "";
      onChange();
    });
  }

  /** Returns the input as a list of files. The same text gives the same File, so that a cache can know it again. */
  files() {
    if (this.#chooser.files.length) return [...this.#chooser.files];
    const text = this.#textArea.value;
    if (text !== this.#pastedText) {
      this.#pastedText = text;
      this.#pastedFile = new File([text], this.#pastedFileName);
    }
    return text.trim() ? [this.#pastedFile] : [];
  }

  /** Returns the list of chosen files, or else the pasted text. */
  content() {
    return this.#chooser.files.length ? this.files() : this.#textArea.value;
  }

  /** Replaces the input by a text or a list of files, without calling `onChange`. */
  setContent(content) {
    const transfer = new DataTransfer();
    if (typeof content === "string") {
      this.#textArea.value = content;
    } else {
      this.#textArea.value = "";
      for (const file of content) transfer.items.add(file);
    }
    this.#chooser.files = transfer.files;
  }
}

/** Lets files be dropped on the page. `onDrop` is given them and their zone: #new-slot, #pass, or else the body. */
export function acceptDrops(onDrop) {
  function handleDrag(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const zone = event.target.closest?.("#new-slot, #pass") ?? document.body;
    document.querySelector(".dropping")?.classList.remove("dropping");
    zone.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") onDrop([...event.dataTransfer.files], zone);
  }

  for (const type of ["dragover", "dragleave", "drop"]) document.addEventListener(type, handleDrag);
}

// The book's files: dropped or chosen, and held in memory.

import { update } from "../state/session.js";
import { list } from "../text/format.js";
import { html, useLayoutEffect, useState } from "../ui/html.js";
import { ROLES } from "./roles.js";

let lastId = 0;

/** A copy, so that what is downloaded is what was priced even if the file is saved again meanwhile. */
const held = async (file, role) => ({
  id: ++lastId,
  role,
  name: file.name,
  content: new File([await file.arrayBuffer()], file.name),
});

/** Files dropped anywhere on the page. Left to itself, the browser would leave the page to show them. */
function useDrop(onFiles) {
  useLayoutEffect(() => {
    const listener = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      if (event.type === "drop") onFiles(event.dataTransfer.files);
    };
    for (const type of ["dragover", "drop"]) window.addEventListener(type, listener);
    return () => ["dragover", "drop"].forEach((type) => window.removeEventListener(type, listener));
  }, []);
}

export function useFiles() {
  const [files, setFiles] = useState([]);

  /** `role` is for files whose kind the user has said. */
  async function add(chosen, role) {
    location.hash = "#book";
    const fresh = await Promise.all([...chosen].map((file) => held(file, role))).catch(() => null);
    if (fresh) setFiles((old) => [...old.filter(({ name }) => !fresh.some((each) => each.name === name)), ...fresh]);
    else update({ news: "That could not be opened. Drop files, not a folder." });
  }

  useDrop(add);
  return [files, add, (file) => setFiles(files.filter((each) => each !== file))];
}

const roleOf = (file, roles) => list(Object.keys(ROLES).flatMap((role) => (roles[role] === file ? ROLES[role] : [])));

/** For beside the totals, which would otherwise pass for those of all that was dropped. */
export function leftOut(roles) {
  const named = ({ file, role }) => (roleOf(file, roles) ? `the ${role} of ${file.name}` : file.name);
  const names = [...new Set(roles?.unused.map(named))];
  const why = "Only the newest file of each kind is used: put all the trades in one, and all the markets in one.";
  return names.length > 0 && html`<p class="notice"><strong>Left out: ${list(names)}.</strong> ${why}</p>`;
}

export const choosing =
  (add) =>
  async ({ target }) => {
    await add(target.files);
    target.value = ""; // so that the same file can be chosen again
  };

export function Files({ files, roles, add, remove }) {
  const item = (file) => html`
    <li key=${file.id}>
      <b>${file.name}</b> <span class="quiet">${roles && (roleOf(file, roles) || "not used")}</span>
      <button class="link" aria-label="Remove ${file.name}" onClick=${() => remove(file)}>Remove</button>
    </li>
  `;
  return html`
    <label class="drop">
      <span><strong>Drop a workbook or sheets here</strong>, or choose them.</span>
      <input type="file" multiple aria-label="Choose files" onChange=${choosing(add)} />
      <span class="quiet">
        Trades alone are priced on the page's own markets. A history, scenarios or a second day's markets may be added.
      </span>
    </label>
    <ul class="files">${files.map(item)}</ul>
  `;
}

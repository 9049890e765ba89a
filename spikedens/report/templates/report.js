const table = document.querySelector("#overview table");
const search = document.querySelector("#overview input");
const showAll = document.querySelector("#show-all");
const filters = [...document.querySelectorAll("#filters button")];
const session = document.querySelector("#filters select");
const rows = [...table.tBodies[0].rows];
const alphabet = new Intl.Collator("en", { numeric: true });
let limit = rows.filter((row) => !row.hidden).length;

// Sorting and filters cover every unit, but only the first rows are laid out.
function refresh() {
  const text = search.value.toLowerCase();
  const labels = filters.filter((button) => button.ariaPressed === "true").map((b) => b.value);
  let found = 0;
  for (const row of rows) {
    const wanted =
      row.cells[1].firstChild.textContent.toLowerCase().includes(text) &&
      labels.every((label) => row.dataset.labels.split(" ").includes(label)) &&
      (!session?.value || row.dataset.session === session.value);
    row.hidden = !(wanted && ++found <= limit);
    document.getElementById(row.dataset.unit)?.classList.toggle("unwanted", !wanted);
  }
  showAll.hidden = found <= limit;
}

// Text sorts upward first, and numbers downward. Blanks come last either way.
function sortBy(heading) {
  const isText = heading.matches(".text");
  const upward = heading.ariaSort ? heading.ariaSort === "descending" : isText;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = upward ? "ascending" : "descending";
  const keyOf = (cell) => (isText ? cell.textContent.trim() : cell.dataset.key);
  const keys = new Map(rows.map((row) => [row, keyOf(row.cells[heading.cellIndex])]));
  const order = isText ? alphabet.compare : (a, b) => a - b;
  const compare = (a, b) => !a - !b || (upward ? 1 : -1) * order(a, b);
  rows.sort((a, b) => compare(keys.get(a), keys.get(b)));
  table.tBodies[0].replaceChildren(...rows);
  refresh();
}

for (const button of table.tHead.querySelectorAll("button")) {
  button.addEventListener("click", () => sortBy(button.parentNode));
}
for (const button of filters) {
  button.addEventListener("click", () => {
    button.ariaPressed = String(button.ariaPressed !== "true");
    refresh();
  });
}
search.addEventListener("input", refresh);
session?.addEventListener("change", refresh);
showAll.addEventListener("click", () => {
  limit = Infinity;
  refresh();
});

// A browser skips a comment many times faster than it reads markup, so each later unit waits in
// one until its link is followed. Escaping leaves no ">" in a name that could end the comment.
function unpack(section) {
  const packed = [...section.childNodes].find((node) => node.nodeType === Node.COMMENT_NODE);
  if (!packed) return;
  section.insertAdjacentHTML("beforeend", packed.data);
  packed.remove();
}

function openTarget() {
  const section = document.querySelector(".packed:target");
  if (!section) return;
  unpack(section);
  section.scrollIntoView();
}

addEventListener("load", openTarget);
addEventListener("hashchange", openTarget);
addEventListener("beforeprint", () => document.querySelectorAll(".packed").forEach(unpack));

// A figure's link holds its SVG file, gzipped. A button beside it saves one panel of that file.
async function saveVector(link, name) {
  const bytes = Uint8Array.from(atob(link.href.split(",")[1]), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const svg = new DOMParser().parseFromString(await new Response(stream).text(), "image/svg+xml");
  if (name) {
    const panels = JSON.parse(link.dataset.panels);
    const box = panels[name];
    Object.keys(panels).forEach((key, n) => key === name || svg.getElementById(`panel${n}`).remove());
    const sizes = { viewBox: box.join(" "), width: `${box[2]}pt`, height: `${box[3]}pt` };
    for (const key in sizes) svg.documentElement.setAttribute(key, sizes[key]);
  }
  const file = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
  const download = `${link.download.replace(/\.svgz$/, "")} ${name}`.trim() + ".svg";
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download }).click();
}

addEventListener("click", (event) => {
  const control = event.target.closest("figcaption a, figcaption button");
  if (!control) return;
  event.preventDefault();
  saveVector(control.parentNode.querySelector("a"), control.matches("a") ? "" : control.textContent);
});

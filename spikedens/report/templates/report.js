const table = document.querySelector("#overview table");
const search = document.querySelector("#overview input");
const showAll = document.querySelector("#show-all");
const rows = [...table.tBodies[0].rows];
const alphabet = new Intl.Collator("en", { numeric: true });
let limit = rows.filter((row) => !row.hidden).length;

// Sorting and searching cover every unit, but only the first rows are laid out.
function refresh() {
  const wanted = search.value.toLowerCase();
  let found = 0;
  for (const row of rows) {
    row.hidden = !(row.cells[1].textContent.toLowerCase().includes(wanted) && ++found <= limit);
  }
  showAll.hidden = found <= limit;
}

// Text and p-values sort upward first, and other numbers downward. Blanks come last either way.
function sortBy(heading) {
  const isText = heading.matches(".text");
  const upward = heading.ariaSort ? heading.ariaSort === "descending" : heading.matches(".text, .p");
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = upward ? "ascending" : "descending";
  const keyOf = (cell) => (isText ? cell.textContent : cell.dataset.key);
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
search.addEventListener("input", refresh);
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

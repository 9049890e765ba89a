const table = document.querySelector("#overview table");
const rows = [...table.tBodies[0].rows];
const alphabet = new Intl.Collator("en", { numeric: true });

// Text sorts upward first and numbers downward. Blanks come last either way.
function sortBy(heading) {
  const isText = heading.classList.contains("text");
  const upward = heading.ariaSort ? heading.ariaSort === "descending" : heading.matches(".text, .p");
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = upward ? "ascending" : "descending";
  const keyed = rows.map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: isText ? cell.textContent : cell.dataset.key };
  });
  const order = isText ? alphabet.compare : (a, b) => a - b;
  keyed.sort((a, b) => !a.key - !b.key || (upward ? 1 : -1) * order(a.key, b.key));
  table.tBodies[0].replaceChildren(...keyed.map(({ row }) => row));
}

for (const button of table.tHead.querySelectorAll("button")) {
  button.addEventListener("click", () => sortBy(button.parentNode));
}

document.querySelector("#overview input").addEventListener("input", ({ target }) => {
  const wanted = target.value.toLowerCase();
  for (const row of rows) row.hidden = !row.cells[1].textContent.toLowerCase().includes(wanted);
});

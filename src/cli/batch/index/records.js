// Sorts, filters and pages the table of records.
"use strict";
const byId = (id) => document.getElementById(id);
const body = byId("records").tBodies[0];
const headings = [...byId("records").tHead.rows[0].cells];
const rows = [...body.rows, ...document.querySelector("template").content.children];
const collator = new Intl.Collator("en", { numeric: true });
let chosen = rows;
let first = 0;

// A number where the cell has one, null where it is empty, and otherwise its text.
function key(row, column) {
  const cell = row.cells[column];
  return cell.dataset.v === undefined ? cell.textContent || null : Number(cell.dataset.v);
}

function show(from) {
  const size = Number(byId("size").value);
  first = Math.max(from, 0);
  body.replaceChildren(...chosen.slice(first, first + size));
  byId("count").textContent = chosen.length
    ? `${first + 1} to ${first + body.rows.length} of ${chosen.length}`
    : "no record matches";
  byId("back").disabled = first === 0;
  byId("next").disabled = first + size >= chosen.length;
}

// "TAU > 1.5" compares an estimate. Anything else is looked for in the row's text.
function test(text) {
  const [, name, sign, limit] = text.match(/^(.+?)\s*([<>]=?)\s*(\S+)$/) ?? [];
  const column = headings.findIndex((heading) => heading.textContent.toLowerCase() === name);
  if (column < 0 || Number.isNaN(Number(limit))) {
    return (row) => !text || [...row.cells].some((cell) => cell.textContent.toLowerCase().includes(text));
  }
  return (row) => {
    const excess = (key(row, column) ?? NaN) - Number(limit);
    return (sign[0] === ">" ? excess > 0 : excess < 0) || (sign.length === 2 && excess === 0);
  };
}

function filter() {
  const passes = test(byId("filter").value.trim().toLowerCase());
  const kind = byId("kind").value;
  chosen = rows.filter((row) => (!kind || row.className === kind) && passes(row));
  show(0);
}

// Empty cells go last, in either direction.
function sort(column) {
  const direction = headings[column].ariaSort === "ascending" ? -1 : 1;
  headings.forEach((heading) => heading.removeAttribute("aria-sort"));
  headings[column].ariaSort = direction > 0 ? "ascending" : "descending";
  const keys = new Map(rows.map((row) => [row, key(row, column)]));
  rows.sort((above, below) => {
    const a = keys.get(above);
    const b = keys.get(below);
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
  });
  filter();
}

headings.forEach((heading, column) => heading.addEventListener("click", () => sort(column)));
byId("filter").addEventListener("input", filter);
byId("kind").addEventListener("change", filter);
byId("size").addEventListener("change", () => show(0));
byId("back").addEventListener("click", () => show(first - Number(byId("size").value)));
byId("next").addEventListener("click", () => show(first + Number(byId("size").value)));
byId("controls").hidden = false;
show(0);

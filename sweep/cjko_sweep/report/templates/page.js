// The page reads whole without this script. Users' text reaches it only as text: it never writes HTML.
"use strict";

const FEWEST_ROWS_TO_FILTER = 8;
const MOST_ROWS_TO_PRINT = 60; // Of a table that is folded away.
const tip = document.getElementById("tip");
let pinned = null; // A click keeps a tip in place, so that a trial's id can be copied from it.

function showTip(target) {
  const site = target?.dataset.site;
  for (const map of document.querySelectorAll(".map")) {
    const lit = site !== undefined && map.contains(target);
    map.classList.toggle("focused", lit);
    for (const part of map.querySelectorAll("[data-site]")) {
      part.classList.toggle("lit", lit && part.dataset.site === site);
    }
  }
  tip.hidden = !target;
  if (!target) return;
  tip.textContent = target.dataset.tip;
  tip.style.left = "0";
  const box = target.getBoundingClientRect();
  const rightmost = document.documentElement.clientWidth - tip.offsetWidth - 8;
  const fitsBelow = box.bottom + tip.offsetHeight + 16 < innerHeight;
  tip.style.left = `${scrollX + Math.max(8, Math.min(box.left, rightmost))}px`;
  tip.style.top = `${scrollY + (fitsBelow ? box.bottom + 8 : box.top - tip.offsetHeight - 8)}px`;
}

function pin(target) {
  pinned = target;
  tip.classList.toggle("pinned", Boolean(target));
  showTip(target);
}

for (const kind of ["pointerover", "focusin"]) {
  document.addEventListener(kind, (event) => {
    if (!pinned) showTip(event.target.closest("[data-tip]"));
  });
}
document.addEventListener("click", (event) => {
  if (!tip.contains(event.target)) pin(event.target.closest("[data-tip]"));
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") pin(null);
});
addEventListener("resize", () => pin(null));

// The number in "1,234.5", "+0.7%" or "3/3", and otherwise NaN.
function numberIn(text) {
  const digits = text.replace(/,|%$|\/\d+$/g, "");
  return digits === "" ? NaN : Number(digits);
}

// Numbers come first in either direction, and cells without one last.
function compare(one, other, direction) {
  const [a, b] = [numberIn(one), numberIn(other)];
  if (isNaN(a) !== isNaN(b)) return isNaN(a) ? 1 : -1;
  return direction * (isNaN(a) ? one.localeCompare(other, undefined, { numeric: true }) : a - b);
}

function sortBy(table, header) {
  const rising = header.getAttribute("aria-sort") !== "ascending";
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const text = (row) => row.cells[header.cellIndex].textContent;
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((one, other) => compare(text(one), text(other), rising ? 1 : -1)));
}

function addFilter(table) {
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter the rows" });
  input.setAttribute("aria-label", input.placeholder);
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of table.tBodies[0].rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
  table.closest(".table").prepend(input);
}

for (const table of document.querySelectorAll("table")) {
  const rows = [...table.tBodies[0].rows];
  for (const header of table.tHead.rows[0].cells) {
    const cells = rows.map((row) => row.cells[header.cellIndex]);
    if (cells.every((cell) => isNaN(numberIn(cell.textContent)))) {
      for (const cell of [header, ...cells]) cell.classList.add("words");
    }
    if (rows.length > 1 && header.textContent) {
      const button = document.createElement("button");
      button.append(...header.childNodes);
      button.addEventListener("click", () => sortBy(table, header));
      header.append(button);
    }
  }
  const fewest = document.body.classList.contains("sweep") && !table.closest(".pair") ? 2 : FEWEST_ROWS_TO_FILTER;
  if (rows.length >= fewest) addFilter(table);
}

addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("details")) {
    folded.open ||= folded.querySelectorAll("tbody tr, li").length <= MOST_ROWS_TO_PRINT;
  }
});

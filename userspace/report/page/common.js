// SPDX-License-Identifier: GPL-2.0-or-later
// What the pages share. Names reach a page only through textContent.
"use strict";

const ROWS_AT_FIRST = 25;

function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

// Each name keeps its own direction, so that one from right to left cannot turn an arrow round.
function isolated(name) {
  return `\u2068${name.replace(/[\u202a-\u202e\u2066-\u2069]/g, "")}\u2069`;
}

function route(names) {
  return names.map(isolated).join(" → ");
}

function compareCells(a, b) {
  const [x, y] = [parseFloat(a), parseFloat(b)];
  if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? -1 : 1;
  return x - y || String(a).localeCompare(String(b), undefined, { numeric: true });
}

// One row for each key, with the sums of those columns.
function groupRows(rows, key, sums) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(key(row))) groups.set(key(row), []);
    groups.get(key(row)).push(row);
  }
  return [...groups].map(([name, members]) => members[0].map((first, column) => {
    if (column === 0) return `${name} (${members.length})`;
    // Times to complete have a unit, and no sum.
    if (sums.includes(column)) return members.reduce((sum, row) => sum + (/s$/.test(row[column]) ? 0 : parseFloat(row[column]) || 0), 0).toFixed(2);
    return members.every((row) => row[column] === first) ? first : "";
  }));
}

// Any heading sorts. A long table also gets a filter, and the `groupings`: names, each with a
// function from a row to its group.
function addTable(id, headings, rows, groupings = {}, sums = []) {
  const box = document.getElementById(id);
  const view = { filter: "", grouping: "", column: -1, sign: 1, most: ROWS_AT_FIRST };
  const tools = add(box, "p");
  const table = add(box, "table");
  const top = add(add(table, "thead"), "tr");
  const body = add(table, "tbody");
  const more = add(box, "button");

  function draw() {
    let shown = rows.filter((row) => row.join(" ").replace(/[\u2068\u2069]/g, "").toLowerCase().includes(view.filter));
    if (view.grouping) shown = groupRows(shown, groupings[view.grouping], sums);
    if (view.column >= 0) shown.sort((a, b) => view.sign * compareCells(a[view.column], b[view.column]));
    body.replaceChildren();
    for (const cells of shown.slice(0, view.most)) {
      const row = add(body, "tr");
      cells.forEach((cell) => add(row, "td", cell));
    }
    more.textContent = `Show more of ${shown.length}`;
    more.hidden = shown.length <= view.most;
  }

  headings.forEach((heading, column) => {
    const cell = add(top, "th");
    add(cell, "button", heading).onclick = () => {
      view.sign = view.column === column ? -view.sign : -1;
      view.column = column;
      for (const other of top.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", view.sign > 0 ? "ascending" : "descending");
      draw();
    };
  });
  more.onclick = () => { view.most *= 4; draw(); };
  if (rows.length > ROWS_AT_FIRST) {
    const filter = add(tools, "input", "", { type: "search", placeholder: "Filter", "aria-label": "Filter" });
    filter.oninput = () => { view.filter = filter.value.toLowerCase(); draw(); };
  }
  if (rows.length > ROWS_AT_FIRST && Object.keys(groupings).length > 0) {
    const choice = add(tools, "select", "", { "aria-label": "Grouping" });
    for (const name of ["", ...Object.keys(groupings)]) add(choice, "option", name ? `By ${name}` : "Not grouped", { value: name });
    choice.onchange = () => { view.grouping = choice.value; draw(); };
  }
  draw();
}

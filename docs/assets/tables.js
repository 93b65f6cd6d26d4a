// Stack the rows of any table that is wider than the page, so that none is cut off on a phone.
function fitTables() {
  for (const table of document.querySelectorAll(".md-typeset table:not([class])")) {
    const headings = [...table.querySelectorAll("th")].map((cell) => cell.textContent);
    for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex] ?? "";
    table.removeAttribute("data-stacked");
    const room = Math.min(table.clientWidth, table.closest(".md-typeset").clientWidth);
    table.toggleAttribute("data-stacked", table.scrollWidth > room + 1);
  }
}
addEventListener("load", fitTables);
addEventListener("resize", fitTables);

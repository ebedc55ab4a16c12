// A heading sorts the table by its column, and the other way on a second click.
for (const button of document.querySelectorAll(".sets th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const flipped = { ascending: "descending", descending: "ascending" };
    const order = flipped[heading.getAttribute("aria-sort")] ?? heading.dataset.first;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", order);
    const compare = (first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex].dataset);
      return "text" in a ? a.text.localeCompare(b.text, "en", { numeric: true }) : a.value - b.value;
    };
    const body = heading.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((a, b) => (order === "ascending" ? 1 : -1) * compare(a, b)));
  });
}

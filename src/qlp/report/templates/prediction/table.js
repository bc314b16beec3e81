// The table of the pairs in view: sorting, choosing a row, and its export.

const PAGE_ROWS = 100;

/** A row is `{ rank, from, to, pair }`, where `from` is the end that the user chose, or that of the first side. */
const nodeColumn = (end) => ({
  compare: (a, b) => byName(a[end], b[end]),
  cell({ [end]: node }) {
    const id = nameOf(node) !== data.ids[node] && element("small", {}, givenId(node));
    return element("td", {}, element("span", {}, labelOf(node) || givenId(node)), id);
  },
});
const numberColumn = (value, format, falls = true) => ({
  falls,
  compare: (a, b) => value(a) - value(b),
  cell: (row) => element("td", { className: "number" }, format(value(row))),
});
const COLUMNS = {
  rank: numberColumn((row) => row.rank, thousands, false),
  from: nodeColumn("from"),
  to: nodeColumn("to"),
  score: numberColumn((row) => row.pair.score, (score) => (score === null ? "" : figure(score))),
  probability: numberColumn((row) => row.pair.probability ?? -1, (chance) => (chance < 0 ? "" : percent(chance))),
  paths: numberColumn((row) => d3.sum(pathCounts(row.pair)), thousands),
  degree: {
    ...numberColumn((row) => d3.max(partnerDegrees(row))),
    cell: (row) => element("td", { className: "number" }, partnerDegrees(row).map(thousands).join(" · ")),
  },
  result: { compare: (a, b) => statusOf(a.pair).localeCompare(statusOf(b.pair)), cell: (row) => resultCell(row.pair) },
};

class PairTable {
  constructor(table, onPair) {
    Object.assign(this, { table, onPair, rows: [], column: "rank", falls: false, selected: null });
    this.headers = [...table.tHead.rows[0].cells];
    for (const header of this.headers) header.onclick = () => this.sortBy(header.dataset.column);
    byId("more").onclick = () => this.draw(this.drawn + 2 * PAGE_ROWS);
  }

  show(rows) {
    const [{ compare }, sign] = [COLUMNS[this.column], this.falls ? -1 : 1];
    this.rows = [...rows].sort((a, b) => sign * compare(a, b) || a.rank - b.rank);
    this.draw(PAGE_ROWS);
    byId("frame").scrollTop = 0;
  }

  sortBy(column) {
    this.falls = column === this.column ? !this.falls : Boolean(COLUMNS[column].falls);
    this.column = column;
    this.show(this.rows);
  }

  draw(count) {
    this.drawn = count;
    this.lines = this.rows.slice(0, count).map((row) => {
      const cells = this.headers.map((header) => COLUMNS[header.dataset.column].cell(row));
      const line = element("tr", { tabIndex: 0, ariaCurrent: row.pair === this.selected }, ...cells);
      line.onclick = () => this.onPair(row.pair);
      line.onkeydown = (event) => {
        const next = { Enter: line, ArrowDown: line.nextSibling, ArrowUp: line.previousSibling }[event.key];
        if (!next || (event.key === "Enter" && event.target !== line)) return; // Enter presses a button in the row.
        event.preventDefault();
        next.focus();
        next.click();
      };
      return line;
    });
    this.table.tBodies[0].replaceChildren(...this.lines);
    byId("more").hidden = this.rows.length <= count;
    for (const header of this.headers) {
      header.ariaSort = header.dataset.column !== this.column ? null : this.falls ? "descending" : "ascending";
    }
  }

  select(pair) {
    this.selected = pair;
    const place = this.rows.findIndex((row) => row.pair === pair);
    if (place >= this.drawn) this.draw(place + PAGE_ROWS);
    this.lines.forEach((line, i) => (line.ariaCurrent = i === place));
    if (place < 0) return;
    // Only the table scrolls: the picture must stay under the pointer.
    const [frame, line] = [byId("frame"), this.lines[place]];
    const top = line.offsetTop - this.table.tHead.offsetHeight;
    const bottom = line.offsetTop + line.offsetHeight - frame.clientHeight;
    frame.scrollTop = Math.min(top, Math.max(bottom, frame.scrollTop));
  }

  stress(node) {
    this.lines.forEach((line, i) => line.classList.toggle("near", [this.rows[i].from, this.rows[i].to].includes(node)));
  }

  /** Every row, in the table's order. */
  toCsv() {
    const [first, second] = HEADINGS;
    const label = (node) => labelOf(node) || givenId(node);
    const columns = [
      [first, (row) => givenId(row.from)],
      [second, (row) => givenId(row.to)],
      ["score", (row) => row.pair.score],
      data.pairs.probabilities && ["probability", (row) => row.pair.probability],
      data.labels && [`${first}_label`, (row) => label(row.from)],
      data.labels && [`${second}_label`, (row) => label(row.to)],
      ["rank", (row) => row.rank],
      ["paths_of_length_2", (row) => pathCounts(row.pair)[0]],
      ["paths_of_length_3", (row) => pathCounts(row.pair)[1]],
      [`${first}_degree`, (row) => data.degrees[row.from]],
      [`${second}_degree`, (row) => data.degrees[row.to]],
      this.rows.some((row) => row.pair.tests) && ["outcome so far", (row) => row.pair.tests && testsInWords(row.pair)],
    ].filter(Boolean);
    return csvText([columns.map(([heading]) => heading), ...this.rows.map((row) => columns.map(([, cell]) => cell(row)))]);
  }
}

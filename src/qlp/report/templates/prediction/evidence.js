// The paths behind one pair, as sentences, a drawing and a list.

const [DRAWN_PATHS, LISTED_PATHS] = [8, 5];

function showEvidence(pair, onNode) {
  byId("evidence").hidden = !pair;
  if (!pair) return;
  const paths = pathsOf(pair);
  const nearest = !paths.length && !data.paths.totals && !data.directed && shortestPath(pair);
  if (nearest) paths.push({ inner: nearest, strength: 1 });
  byId("pair").textContent = `${nameOf(pair.source)} ${DASH} ${nameOf(pair.target)}`;
  const outcome = pair.tests ? [`Tested in round ${lastRound(pair)}: ${testsInWords(pair)}.`] : [];
  byId("findings").textContent = [...outcome, ...findings(pair, paths, nearest)].join(" ");
  drawPaths(pair, paths.slice(0, DRAWN_PATHS), onNode);
  listPaths(pair, paths, LISTED_PATHS);
  const ends = [data.ids[pair.source], data.ids[pair.target]];
  byId("command").textContent = data.explain
    ? [data.explain, ...ends.map(shellWord)].join(" ")
    : tested.length
    ? `model.explain(${ends.map((text) => JSON.stringify(text)).join(", ")})`
    : `qlp.explain(network, ${[...ends, data.method].map((text) => JSON.stringify(text)).join(", ")})`;
}

const shellWord = (text) => (/^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'"'"'`)}'`);

function findings(pair, paths, nearest) {
  const [two, three] = pathCounts(pair);
  const kinds = [two && counted(two, "shared partner"), three && `${counted(three, "path")} of three links`];
  if (nearest) return [`They are ${nearest.length + 1} links apart, so only long walks join them.`];
  if (!two && !three) return ["No path of two or three links joins them."];
  const sentences = [`They have ${kinds.filter(Boolean).join(" and ")}.`];
  const [countsTwo, countsThree] = data.paths.byLength;
  if (!data.paths.areShares) sentences.push("Paths through the nodes with fewest links come first.");
  else if (two && !countsTwo) sentences.push("This method does not count shared partners.");
  else if (three && !countsThree) sentences.push("This method does not count paths of three links.");
  if (paths.length && data.directed) sentences.push("The second link of each path is followed backwards.");
  return sentences;
}

/** The ends at the sides, and the inner nodes in columns. Line width shows a path's strength. */
function drawPaths(pair, paths, onNode) {
  const svg = d3.select("#routes").attr("font-family", FONT);
  svg.selectAll("*").remove();
  svg.node().parentNode.hidden = !paths.length;
  if (!paths.length) return;
  const steps = d3.max(paths, (path) => path.inner.length);
  const columns = Array.from({ length: steps + 2 }, () => new Map());
  const placeOf = (node, column, kind) => {
    const text = nameOf(node);
    if (!columns[column].has(node)) columns[column].set(node, { node, kind, text, width: pillWidth(text, kind) });
    return columns[column].get(node);
  };
  const ends = [placeOf(pair.source, 0, "chosen"), placeOf(pair.target, steps + 1, "chosen")];
  // A shorter path keeps a free row in the last column, so that it runs behind no other node.
  const freeRow = (key) => columns[steps].set(key, { width: 2 }).get(key);
  const chains = paths.map(({ inner }) => {
    const places = inner.map((node, i) => placeOf(node, i + 1, "known"));
    return [ends[0], ...places, ...(inner.length < steps ? [freeRow(inner)] : []), ends[1]];
  });
  const widths = columns.map((column) => d3.max([...column.values()], (place) => place.width));
  for (const place of columns[steps].values()) if (!place.kind) place.width = widths[steps];
  const room = svg.node().parentNode.clientWidth - 2;
  const gap = Math.min(110, Math.max(26, (room - d3.sum(widths)) / (steps + 1)));
  const height = 28 * d3.max(columns, (column) => column.size);
  columns.forEach((column, i) => {
    const x = 1 + d3.sum(widths.slice(0, i)) + i * gap + widths[i] / 2;
    [...column.values()].forEach((place, row) => Object.assign(place, { x, y: height / 2 + 28 * (row - (column.size - 1) / 2) }));
  });
  const width = Math.floor(2 + d3.sum(widths) + gap * (steps + 1));
  // On a narrow screen it shrinks a little, and then scrolls.
  svg.attr({ width, viewBox: `0 0 ${width} ${height}` }).style("min-width", `${0.75 * width}px`);
  const side = (place, sign) => ({ x: place.x + sign * (place.width / 2 - 1), y: place.y, width: 1 });
  chains.forEach((chain, i) => {
    const lines = chain.slice(1).map((to, step) => {
      const link = [side(chain[step], 1), side(to, -1)];
      return lineBetween(...(data.directed && step === 1 ? link.reverse() : link));
    });
    for (const free of chain.filter((place) => !place.kind)) lines.push(lineBetween(side(free, -1), side(free, 1)));
    const thickness = 0.8 + 1.8 * (paths[i].strength / paths[0].strength || 0);
    svg.append("path").attr({ d: lines.join(""), fill: "none", stroke: COLOURS.known, "stroke-width": thickness });
  });
  const groups = svg.selectAll("g").data(columns.flatMap((column) => [...column.values()]).filter((place) => place.kind)).enter().append("g");
  groups.attr({ class: "node", transform: ({ x, y }) => `translate(${x} ${y})` }).on("click", ({ node }) => onNode(node));
  groups.append("title").text(({ node }) => data.ids[node]);
  drawPills(groups);
}

function listPaths(pair, paths, count) {
  const rows = paths.slice(0, count).map(({ inner, share }) => {
    const names = [pair.source, ...inner, pair.target].map(nameOf);
    const chain = names.reduce((text, name, i) => `${text} ${data.directed && i === 2 ? "←" : DASH} ${name}`);
    const cells = [element("td", {}, chain)];
    if (share !== undefined) cells.push(element("td", { className: "number" }, element("meter", { max: paths[0].share, value: share }), percent(share)));
    return element("tr", {}, ...cells);
  });
  byId("paths").hidden = !rows.length;
  byId("share").hidden = paths[0]?.share === undefined;
  byId("paths").tBodies[0].replaceChildren(...rows);
  const more = byId("more-paths");
  more.hidden = paths.length <= count;
  const all = data.paths.totals ? `the strongest ${paths.length}` : `all ${thousands(paths.length)}`;
  more.textContent = paths.length <= 5 * count ? `Show ${all}` : "Show more";
  more.onclick = () => listPaths(pair, paths, 5 * count);
}

/** The expected share of true links in the top of the list, and the chance of each pair. */
function drawPrecision(svg, listed) {
  const [width, height, left, bottom] = [440, 200, 44, 36];
  const x = d3.scale.linear().domain([1, Math.max(2, listed.length)]).range([left, width - 24]);
  const y = d3.scale.linear().domain([0, d3.max(listed, (pair) => pair.probability)]).nice().range([height - bottom, 8]);
  let sum = 0;
  const points = listed.map(({ probability }, i) => [i + 1, (sum += probability) / (i + 1), probability]);
  const some = points.filter((_, i) => i < 50 || i % Math.ceil(points.length / 400) === 0);
  const chart = d3.select(svg).attr("viewBox", `0 0 ${width} ${height}`);
  const places = d3.svg.axis().scale(x).tickValues(x.ticks(5).filter(Number.isInteger)).tickFormat(thousands);
  chart.append("g").attr({ class: "axis", transform: `translate(0 ${height - bottom})` }).call(places);
  const shares = d3.svg.axis().scale(y).orient("left").ticks(4).tickFormat((share) => (share ? percent(share) : "0"));
  chart.append("g").attr({ class: "axis", transform: `translate(${left} 0)` }).call(shares);
  chart.append("text").attr({ x: (left + width) / 2, y: height - 2, "text-anchor": "middle" }).text("Place in the list");
  [COLOURS.chosen, COLOURS.predicted].forEach((stroke, i) => {
    const d = d3.svg.line()(some.map((point) => [x(point[0]), y(point[i + 1])]));
    chart.append("path").attr({ d, stroke, fill: "none", "stroke-width": 2 });
  });
}

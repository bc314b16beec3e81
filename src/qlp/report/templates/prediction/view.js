// What is in view, and the controls that change it.

const [MOST_DRAWN_NODES, MOST_DRAWN_PAIRS] = [600, 1000];
const [FIRST_PAIRS, FIRST_PARTNERS, FIRST_KNOWN, FIRST_TESTED] = [30, 45, 15, 100];
// The partners of a longer list would be a hairball, so it opens on its best pairs.
const MOST_FIRST_NODES = 80;
const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
const query = new Set(data.query);
const listed = data.listed.map((index) => pairs[index]);
const largestDegree = d3.max(data.degrees) ?? 1;
const partnersOf = (node) => (data.partners[node] ?? []).map((index) => pairs[index]);

// `ranks` and `known` hold what the user set, if anything.
const view = { mode: null, chosen: new Set(), ranks: {}, known: null, probability: 0, degree: Infinity, selected: null };

/** The degree of a row's partner, which is the end that was not chosen; or those of both ends. */
function partnerDegrees({ from, to }) {
  const others = [from, to].filter((node) => !view.chosen.has(node));
  return (others.length ? others : [from, to]).map((node) => data.degrees[node]);
}

/** Leave out the pairs with a hub. A chosen node stays, whatever its degree. */
const withoutHubs = (some) => some.filter(({ source, target }) => [source, target].every((node) => view.chosen.has(node) || data.degrees[node] <= view.degree));

/** For each mode: the slider's text, its reach, its first value, and the rows up to a rank. */
const MODES = {
  partners: {
    slider: "Partners of each",
    reach: () => d3.max([...view.chosen], (node) => partnersOf(node).length) ?? 0,
    first: () => clamp(Math.round(FIRST_PARTNERS / view.chosen.size), 1, 10),
    rows(rank) {
      const ends = new Map();
      for (const node of view.chosen) {
        for (const pair of withoutHubs(partnersOf(node)).slice(0, rank)) if (!ends.has(pair)) ends.set(pair, node);
      }
      return [...ends.keys()].sort((a, b) => a.index - b.index).map((pair) => rowOf(pair, ends.get(pair)));
    },
  },
  within: {
    slider: "Best pairs",
    reach: () => pairsWithin().length,
    first: () => clamp(view.chosen.size, 5, FIRST_PAIRS),
    rows: (rank) => pairsWithin().slice(0, rank).map((pair) => rowOf(pair)),
  },
  list: {
    slider: "Best pairs",
    reach: () => withoutHubs(listed).length,
    first: () => FIRST_PAIRS,
    rows: (rank) => withoutHubs(listed).slice(0, rank).map(rowFromQuery),
  },
  tested: {
    slider: "Latest tests",
    reach: () => withoutHubs(tested).length,
    first: () => FIRST_TESTED,
    rows: (rank) => withoutHubs(tested).slice(0, rank).map(rowFromQuery),
  },
};

const pairsWithin = () => pairs.filter(({ source, target, tests }) => !tests && view.chosen.has(source) && view.chosen.has(target));
const rowFromQuery = (pair) => rowOf(pair, query.has(pair.target) && !query.has(pair.source) ? pair.target : pair.source);
const isAboutChosen = () => view.mode === "partners" || view.mode === "within";

function rowOf(pair, from = pair.source) {
  const isTurned = data.sides ? isOfSecondSide(pair.source) : !data.directed && from === pair.target;
  return { pair, from: isTurned ? pair.target : pair.source, to: isTurned ? pair.source : pair.target };
}

/** The nodes to draw with their kinds, the pairs among them, and whether any were left out. */
function drawing(rows, knownCount) {
  const kinds = new Map();
  let isCut = false;
  const add = (nodes, kind) => {
    const added = nodes.filter((node) => !kinds.has(node));
    if (kinds.size + added.length > MOST_DRAWN_NODES) return !(isCut = true);
    for (const node of added) kinds.set(node, view.chosen.has(node) ? "chosen" : kind);
    return true;
  };
  if (isAboutChosen() && view.chosen.size <= MOST_DRAWN_NODES / 3) add([...view.chosen]);
  const shown = rows.slice(0, MOST_DRAWN_PAIRS).map((row) => row.pair).filter(({ source, target }) => add([source, target], "predicted"));
  if (isAboutChosen()) for (const node of view.chosen) add([node]);
  if (view.mode === "partners") {
    // A confirmed partner is no longer predicted, and is not yet among the known links.
    for (const { source, target } of withoutHubs(tested.filter(confirmations))) {
      if (view.chosen.has(source) || view.chosen.has(target)) add([source, target], "known");
    }
  }
  if (view.mode === "partners" && knownCount) {
    // The known partners that say most are those linked to most of what is drawn.
    const ties = new Map();
    for (const node of kinds.keys()) for (const other of neighboursOf(node)) ties.set(other, (ties.get(other) ?? 0) + 1);
    for (const node of view.chosen) {
      const known = [...neighboursOf(node)].sort((a, b) => ties.get(b) - ties.get(a) || a - b);
      for (const other of known.slice(0, knownCount)) add([other], "known");
    }
  }
  const among = view.mode === "tested" ? [] : tested.filter(({ source, target }) => kinds.has(source) && kinds.has(target));
  return { kinds, shown: [...new Set([...shown, ...among.slice(0, MOST_DRAWN_PAIRS)])], isCut: isCut || shown.length < rows.length };
}

/** A slider over whole numbers. Past 100 its steps grow, so that the first stay easy to reach. */
function setSlider(id, value, least, most) {
  const [slider, steps] = [byId(id), []];
  for (let step = least; step < most; step = Math.max(step + 1, Math.round(step * (most > 100 ? 1.05 : 1)))) steps.push(step);
  slider.steps = [...steps, Math.max(least, most)];
  Object.assign(slider, { max: steps.length, disabled: most <= least });
  slider.value = slider.steps.findIndex((step) => step >= value);
  slider.ariaValueText = byId(`${id}-value`).textContent = `${thousands(value)} of ${thousands(most)}`;
}

function update(wanted = view.selected) {
  const mode = MODES[view.mode];
  const reach = mode.reach();
  const rank = Math.min(view.ranks[view.mode] ?? mode.first(), reach);
  const mostKnown = d3.max([...view.chosen], (node) => neighboursOf(node).size) ?? 0;
  const known = Math.min(view.known ?? Math.floor(FIRST_KNOWN / view.chosen.size), mostKnown);
  const rows = mode.rows(rank).filter(({ pair }) => !(pair.probability < view.probability));
  rows.forEach((row, i) => (row.rank = i + 1));
  const { kinds, shown, isCut } = drawing(rows, known);

  for (const button of byId("modes").children) {
    button.ariaPressed = button.value === view.mode;
    button.disabled = view.chosen.size < { partners: 1, within: 2, list: 0, tested: 0 }[button.value];
  }
  byId("rank-name").textContent = mode.slider;
  setSlider("rank", rank, Math.min(1, reach), reach);
  setSlider("known", known, 0, mostKnown);
  setSlider("degree", Math.min(view.degree, largestDegree), 1, largestDegree);
  byId("degree").ariaValueText = byId("degree-value").textContent = view.degree < largestDegree ? `up to ${thousands(view.degree)}` : "any";
  byId("degree").parentNode.hidden = view.mode === "within";
  byId("known").parentNode.hidden = view.mode !== "partners";
  if (data.pairs.probabilities) byId("probability-value").textContent = view.probability ? percent(view.probability) : "any";
  drawChips();
  picture.show(kinds, shown);
  table.show(rows);
  byId("count").textContent = counted(rows.length, view.mode === "tested" ? "tested pair" : "predicted link");
  byId("remarks").textContent = remarks(rows, isCut).join(" ");
  select(rows.find((row) => row.pair === wanted)?.pair ?? rows[0]?.pair ?? null);
}

function remarks(rows, isCut) {
  const names = (nodes) => nodes.slice(0, 3).map(nameOf).join(", ") + (nodes.length > 3 ? ` and ${nodes.length - 3} more` : "");
  const chosen = view.mode === "partners" ? [...view.chosen] : [];
  const [missing, empty] = [chosen.filter((node) => !data.partners[node]), chosen.filter((node) => data.partners[node]?.length === 0)];
  const isUnscored = view.mode === "within" && [...view.chosen].some((node) => !data.hasWithin || !query.has(node));
  return [
    missing.length && `This page holds no predicted partners of ${names(missing)}.`,
    empty.length && `Nothing is predicted for ${names(empty)}.`,
    isUnscored && "This page holds only some of the pairs among these nodes. Give them as a list to score all.",
    !rows.length && view.probability && "No pair is that likely.",
    !rows.length && view.degree < largestDegree && "The page holds no such pair whose partner has so few links.",
    isCut && `The picture stops at ${MOST_DRAWN_NODES} nodes or ${thousands(MOST_DRAWN_PAIRS)} predicted links; the table goes on.`,
  ].filter(Boolean);
}

function drawChips() {
  const chips = [...view.chosen].slice(-MOST_DRAWN_NODES).map((node) => {
    const chip = element("button", { className: "chip", title: `Remove ${data.ids[node]}` }, nameOf(node));
    chip.onclick = () => {
      view.chosen.delete(node);
      if (view.chosen.size < 2 && isAboutChosen()) view.mode = view.chosen.size ? "partners" : "list";
      update();
    };
    return chip;
  });
  byId("chips").replaceChildren(...chips);
  byId("clear").hidden = !chips.length;
}

function select(pair) {
  view.selected = pair;
  picture.select(pair);
  table.select(pair);
  // A tested pair may be in the picture without being in the table.
  const row = pair && (table.rows.find((row) => row.pair === pair) ?? rowOf(pair));
  showEvidence(row && { ...pair, source: row.from, target: row.to }, (node) => choose([node]));
}

/** Add nodes with their partners. The others keep as many partners as they show now. */
function choose(nodes) {
  if (view.mode === "partners" && nodes.length === 1) {
    view.ranks.partners ??= MODES.partners.first();
    view.known ??= Math.floor(FIRST_KNOWN / view.chosen.size);
  }
  const best = partnersOf(nodes[0])[0];
  if (view.mode === "partners" && nodes.every((node) => view.chosen.has(node))) {
    return table.rows.some((row) => row.pair === best) && select(best);
  }
  for (const node of nodes) view.chosen.add(node);
  view.mode = "partners";
  update(best);
}

function start(nodes) {
  const mode = !nodes.length || nodes.length > MOST_FIRST_NODES ? "list" : data.mode;
  Object.assign(view, { mode, chosen: new Set([...nodes].sort(byName)), ranks: {}, known: null, probability: 0, degree: Infinity });
  if (data.pairs.probabilities) byId("probability").value = 0;
  byId("problems").textContent = "";
  picture.places.clear();
  update(null);
}

/** A slider sends many values a frame, and only the last is drawn. */
function onSlide(id, set) {
  let frame;
  byId(id).oninput = ({ target }) => {
    set(target.steps[target.value]);
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => update());
  };
}

const table = new PairTable(byId("list"), select);
const picture = new Picture(byId("picture"), { onNode: (node) => choose([node]), onPair: select, onHover: (node) => table.stress(node) });
setUpSearch(choose);
onSlide("rank", (rank) => (view.ranks[view.mode] = rank));
onSlide("degree", (most) => (view.degree = most));
onSlide("known", (count) => (view.known = count));
if (data.pairs.probabilities) {
  const steps = [0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
  Object.assign(byId("probability"), { steps, max: steps.length - 1 });
  onSlide("probability", (least) => (view.probability = least));
  if (listed.length) drawPrecision(byId("precision"), listed);
}
for (const button of byId("modes").children) {
  button.onclick = () => {
    view.mode = button.value;
    picture.places.clear();
    update();
  };
}
byId("why")?.addEventListener("click", () => Object.assign(byId("reasons"), { open: true }).scrollIntoView());
byId("clear").onclick = () => start([]);
byId("reset").onclick = () => start(data.query);
byId("zoom-in").onclick = () => picture.zoomBy(1.4);
byId("zoom-out").onclick = () => picture.zoomBy(1 / 1.4);
byId("fit").onclick = () => picture.fit();
byId("save-svg").onclick = () => download("network.svg", "image/svg+xml", picture.toSvg());
byId("save-results").onclick = saveResults;
byId("save-csv").onclick = () => download("links.csv", "text/csv", table.toCsv());
start(data.query);

// What the page knows: nodes by their position in `data.ids`, known links, and predicted pairs.

const data = JSON.parse(document.getElementById("data").textContent);
const DASH = data.directed ? "→" : "–";

// With named sides, an id such as user:196 begins with its side, which tables have as a heading.
const HEADINGS = data.sides ?? ["source", "target"];
const givenId = (node) => (data.sides ? data.ids[node].slice(data.ids[node].indexOf(":") + 1) : data.ids[node]);
const isOfSecondSide = (node) => Boolean(data.sides) && data.ids[node].startsWith(`${data.sides[1]}:`);

const labelOf = (node) => data.labels?.[node] || "";
const labelUses = new Map();
for (const label of data.labels ?? []) labelUses.set(label, (labelUses.get(label) ?? 0) + 1);

/** What a node is called on the page. A label that two nodes share comes with the id. */
function nameOf(node) {
  const [id, label] = [data.ids[node], labelOf(node)];
  return !label ? id : labelUses.get(label) > 1 ? `${label} (${id})` : label;
}

const nameOrder = new Intl.Collator("en", { numeric: true });
const byName = (a, b) => nameOrder.compare(nameOf(a), nameOf(b));

// For each node, a map from neighbour to weight. Without directions, both are the same maps.
const linksFrom = data.ids.map(() => new Map());
const linksTo = data.directed ? data.ids.map(() => new Map()) : linksFrom;
data.links.sources.forEach((source, i) => {
  const [target, weight] = [data.links.targets[i], data.links.weights?.[i] ?? 1];
  linksFrom[source].set(target, weight);
  linksTo[target].set(source, weight);
});

// The steps that a path may take are the links and the self-loops, which are never drawn.
const withLoops = (links) =>
  data.loops ? links.map((row, node) => (data.loops[node] ? new Map(row).set(node, data.loops[node]) : row)) : links;
const [stepsFrom, stepsTo] = [withLoops(linksFrom), withLoops(linksTo)];

const neighboursOf = (node) => new Set([...linksFrom[node].keys(), ...linksTo[node].keys()]);

/** Every predicted pair, best first, and then the tested pairs, whose score is null. */
const pairs = data.pairs.sources.map((source, index) => ({
  index,
  source,
  target: data.pairs.targets[index],
  score: data.pairs.scores[index],
  probability: data.pairs.probabilities?.[index] ?? undefined,
}));

/** Visit each path of two or three links with its inner nodes and the product of its weights. */
function forEachPath({ source, target }, visit) {
  const last = stepsTo[target];
  for (const [near, first] of stepsFrom[source]) {
    if (!data.directed && last.has(near)) visit(first * last.get(near), near);
    const next = stepsTo[near];
    const [few, many] = next.size < last.size ? [next, last] : [last, next];
    for (const [far, weight] of few) {
      if (many.has(far)) visit(first * weight * many.get(far), near, far);
    }
  }
}

/** The numbers of paths of two and of three links. A partial page holds only the strongest. */
function pathCounts(pair) {
  if (data.paths.totals) return data.paths.totals[pair.index].slice(0, 2);
  if (!pair.counts) {
    pair.counts = [0, 0];
    forEachPath(pair, (weight, near, far) => pair.counts[far === undefined ? 0 : 1]++);
  }
  return pair.counts;
}

/** The paths that the method counts, strongest first; if it counts none of them, the others. */
function pathsOf(pair) {
  const { byLength, nearWeights, farWeights, totals, areShares } = data.paths;
  const all = [];
  forEachPath(pair, (weight, near, far) => {
    const inner = far === undefined ? [near] : [near, far];
    const farWeight = far === undefined ? 1 : (farWeights ?? nearWeights)[far];
    const factor = byLength[inner.length - 1];
    all.push({ inner, factor, strength: (factor || 1) * weight * nearWeights[near] * farWeight });
  });
  const counted = all.filter((path) => path.factor);
  const paths = (counted.length ? counted : all).sort((a, b) => b.strength - a.strength);
  const total = totals?.[pair.index][2] ?? d3.sum(counted, (path) => path.strength);
  if (areShares) for (const path of counted) path.share = path.strength / total;
  return totals ? paths.slice(0, data.paths.held) : paths;
}

/** The inner nodes of one path of the fewest links, or null if there is none. */
function shortestPath({ source, target }) {
  const towards = new Map([[target, null]]);
  for (const node of towards.keys()) {
    for (const other of linksTo[node].keys()) if (!towards.has(other)) towards.set(other, node);
    if (towards.has(source)) break;
  }
  if (!towards.has(source)) return null;
  const inner = [];
  for (let node = towards.get(source); node !== target; node = towards.get(node)) inner.push(node);
  return inner;
}

const fold = (text) => text.normalize("NFC").trim().toLowerCase();
const bareId = (text) => text.replace(/^(?:\d+\.)?([a-z_]\w*\d{5})(?:\.\d+)?$/, "$1");
let foldedNames;

/** The nodes that a text may mean, best first. `fit` is 0 to 3 for a whole name, and more for a part. */
function findNodes(text) {
  const word = fold(text);
  if (!word) return [];
  foldedNames ??= data.ids.map((id, node) => {
    const synonyms = (data.synonyms[node] ?? []).map(fold);
    return { id: fold(id), given: fold(givenId(node)), bare: bareId(fold(id)), label: fold(labelOf(node)), synonyms };
  });
  const [exact, bare, found] = [text.trim(), bareId(word), []];
  foldedNames.forEach((names, node) => {
    const synonym = names.synonyms.indexOf(word);
    const fit = [
      data.ids[node] === exact || (givenId(node) === exact && !isOfSecondSide(node)),
      labelOf(node) === exact,
      names.label === word || names.bare === bare || names.given === word,
      synonym >= 0,
      names.label.startsWith(word) || names.id.startsWith(word) || names.given.startsWith(word),
      names.label.includes(word) || names.id.includes(word),
    ].indexOf(true);
    if (fit >= 0) found.push({ node, fit, synonym: fit === 3 && data.synonyms[node][synonym] });
  });
  return found.sort((a, b) => a.fit - b.fit || nameOf(a.node).length - nameOf(b.node).length || byName(a.node, b.node));
}

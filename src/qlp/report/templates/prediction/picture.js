// The drawn network: its layout, pan, zoom and drag, and its export.

const GAP = 7;
// The layout runs in slices, so that even a hub with hundreds of partners never holds up the page.
const [FIRST_SLICE_MS, SLICE_MS] = [60, 10];
// With more known links than this, they are drawn once the nodes have come to rest.
const MOST_MOVING_LINKS = 1000;

class Picture {
  constructor(svg, { onNode, onPair, onHover }) {
    Object.assign(this, { onNode, onPair, onHover, places: new Map(), nodes: [], known: [], predicted: [] });
    this.svg = d3.select(svg).attr("font-family", FONT);
    this.scene = this.svg.append("g");
    const lines = { fill: "none", "stroke-linecap": "round" };
    // Known links are one path: thousands of elements would be slow to move.
    this.knownPath = this.scene.append("path").attr({ ...lines, class: "known", stroke: COLOURS.known });
    this.stressedPath = this.scene.append("path").attr({ ...lines, class: "aid", stroke: COLOURS.ink, "stroke-width": 1.6 });
    this.pairLayer = this.scene.append("g").attr(lines);
    this.nodeLayer = this.scene.append("g");

    this.zoom = d3.behavior.zoom().scaleExtent([0.03, 4]).on("zoom", () => {
      this.follows = false;
      this.look(d3.event.translate, d3.event.scale);
    });
    this.svg.call(this.zoom).on("dblclick.zoom", null);
    this.drag = d3.behavior.drag().origin((place) => place)
      .on("dragstart", () => {
        d3.event.sourceEvent.stopPropagation();
        this.dragged = 0;
      })
      .on("drag", (place) => {
        const { x, y, dx, dy } = d3.event;
        this.dragged += Math.hypot(dx, dy) * this.zoom.scale();
        Object.assign(place, { x, y, px: x, py: y, fixed: this.dragged > 4 || place.fixed });
        this.follows = false;
        this.move();
      })
      .on("dragend", (place) => this.dragged <= 4 && setTimeout(() => this.onNode(place.node)));
    new ResizeObserver(() => this.follows && this.fit()).observe(svg);
  }

  /** Draw a map from node to kind, with the given predicted pairs and all known links among them. */
  show(kinds, shownPairs) {
    const before = this.places;
    this.places = new Map();
    for (const [node, kind] of kinds) {
      const text = nameOf(node);
      const place = Object.assign(before.get(node) ?? { node }, { kind, text, width: pillWidth(text, kind) });
      this.places.set(node, place);
    }
    this.nodes = [...this.places.values()];
    const between = (from, to) => ({ source: this.places.get(from), target: this.places.get(to) });
    this.predicted = shownPairs.map((pair) => ({ ...between(pair.source, pair.target), pair }));
    this.known = [];
    for (const from of kinds.keys()) {
      for (const to of linksFrom[from].keys()) {
        if (kinds.has(to) && (data.directed || from < to)) this.known.push(between(from, to));
      }
    }
    this.join();
    const added = this.nodes.filter((place) => place.x === undefined);
    this.placeNew(added);
    this.follows = true;
    this.layOut(added.length > this.nodes.length / 3 ? 0.1 : 0.04);
  }

  join() {
    const faintness = Math.min(0.6, Math.max(0.12, 9 / Math.sqrt(this.known.length)));
    this.knownPath.attr({ "stroke-opacity": faintness, "stroke-width": 1.1 });

    this.pairGroups = this.pairLayer.selectAll("g").data(this.predicted, (link) => link.pair.index);
    this.pairGroups.exit().remove();
    const pairGroups = this.pairGroups.enter().append("g").attr("class", "pair");
    pairGroups.append("path").attr({ class: "aid grip", stroke: COLOURS.predicted, "stroke-width": 11 });
    pairGroups.append("path");
    pairGroups.append("title").text(({ pair }) => `${nameOf(pair.source)} ${DASH} ${nameOf(pair.target)}`);
    pairGroups.on("click", ({ pair }) => d3.event.defaultPrevented || this.onPair(pair));
    this.paint();

    this.nodeGroups = this.nodeLayer.selectAll("g").data(this.nodes, (place) => place.node);
    this.nodeGroups.exit().remove();
    this.nodeGroups.enter().append("g").attr({ class: "node", "data-id": ({ node }) => data.ids[node] })
      .call(this.drag)
      .on("mouseenter", ({ node }) => this.hover(node))
      .on("mouseleave", () => this.hover(null))
      .append("title").text(({ node }) => `${data.ids[node]}\n${counted(data.degrees[node], "known link")}`);
    drawPills(this.nodeGroups);
    this.hovered = null;
  }

  /** Give each pair the line of its status. A predicted link is wider with its score. */
  paint() {
    const best = d3.max(this.predicted, ({ pair }) => pair.score) || 1;
    const width = (pair) => (statusOf(pair) === "predicted" ? 1.1 + 1.7 * Math.sqrt(Math.max(0, pair.score / best)) : 2.4);
    this.pairGroups.select("path:not(.grip)").attr({
      class: ({ pair }) => statusOf(pair),
      stroke: ({ pair }) => LINES[statusOf(pair)].stroke,
      "stroke-dasharray": ({ pair }) => LINES[statusOf(pair)].dashes,
      "stroke-width": ({ pair }) => width(pair).toFixed(2),
    });
    this.outcomes = Object.keys(OUTCOMES).filter((outcome) => this.predicted.some(({ pair }) => statusOf(pair) === outcome));
    for (const outcome in OUTCOMES) document.querySelector(`#legend .${outcome}`).hidden = !this.outcomes.includes(outcome);
  }

  /** Start each new node beside a neighbour, on a spiral, so that every opening looks the same. */
  placeNew(added) {
    const anchors = new Map();
    for (const { source, target } of [...this.known, ...this.predicted]) {
      if (source.kind === "chosen" || !anchors.has(target)) anchors.set(target, source);
      if (target.kind === "chosen" || !anchors.has(source)) anchors.set(source, target);
    }
    const [centre, counts] = [{ x: 0, y: 0 }, new Map()];
    for (const place of added) {
      const anchor = anchors.get(place)?.x === undefined ? centre : anchors.get(place);
      counts.set(anchor, (counts.get(anchor) ?? 0) + 1);
      const turn = counts.get(anchor);
      const [angle, radius] = [2.4 * turn + anchor.x, (anchor === centre ? 70 : 26) * Math.sqrt(turn)];
      Object.assign(place, { x: anchor.x + radius * Math.cos(angle), y: anchor.y + radius * Math.sin(angle) });
    }
  }

  layOut(alpha) {
    cancelAnimationFrame(this.frame);
    const links = [...this.predicted, ...this.known];
    const width = d3.mean(this.nodes, (place) => place.width) ?? 0;
    const isStructure = (link) => link.pair || link.source.kind === "chosen" || link.target.kind === "chosen";
    const fewest = (link) => Math.min(link.source.weight, link.target.weight);
    for (const place of this.nodes) Object.assign(place, { px: place.x, py: place.y });
    const force = d3.layout.force().nodes(this.nodes).links(links).gravity(0).theta(1)
      .charge(-200 - 2 * width)
      .linkDistance((link) => (isStructure(link) ? 45 : 90) + 0.6 * width)
      .linkStrength((link) => (isStructure(link) ? 1 : 0.12) / Math.sqrt(fewest(link)))
      .start().stop();
    const { clientWidth, clientHeight } = this.svg.node();
    const aspect = Math.min(2, Math.max(0.6, clientWidth / clientHeight || 1));
    const cooling = this.nodes.length > 150 ? 0.97 : 0.99;
    let [spreading, slice] = [40, FIRST_SLICE_MS];
    const step = () => {
      for (const end = performance.now() + slice; spreading && performance.now() < end; ) {
        if (alpha > 0.006) {
          for (const place of this.nodes.filter((place) => !place.fixed)) {
            place.x -= (0.17 * alpha * place.x) / aspect;
            place.y -= 0.17 * alpha * place.y * aspect;
          }
          force.alpha(alpha).tick();
          force.stop();
          alpha *= cooling;
          if (alpha < 0.04) this.separate(0.3);
          if (alpha <= 0.006) this.fill();
        } else {
          spreading = this.separate(0.55) ? spreading - 1 : 0;
        }
      }
      slice = SLICE_MS;
      this.move(spreading && this.known.length > MOST_MOVING_LINKS);
      if (this.follows) this.fit();
      this.svg.attr("aria-busy", spreading > 0);
      if (spreading) this.frame = requestAnimationFrame(step);
    };
    step();
  }

  /** Stretch or squeeze the places towards the canvas's shape, where names keep their size. */
  fill() {
    if (this.nodes.length < 3 || this.nodes.some((place) => place.fixed)) return;
    const [{ clientWidth, clientHeight }, box] = [this.svg.node(), this.bounds(14)];
    const needed = 4.5 * d3.sum(this.nodes, (place) => place.width * PILL_HEIGHT);
    const growth = Math.max(1, Math.sqrt(needed / (clientWidth * clientHeight || needed)));
    const factor = (room, taken) => Math.min(1.5, Math.max(0.7, (growth * room) / taken));
    const [across, down] = [factor(clientWidth, box.width), factor(clientHeight, box.height)];
    for (const place of this.nodes) Object.assign(place, { x: across * place.x, y: down * place.y });
  }

  /** Push overlapping names apart. Returns whether any overlapped. */
  separate(strength) {
    const nodes = [...this.nodes].sort((a, b) => a.y - b.y);
    let overlaps = false;
    nodes.forEach((a, i) => {
      for (let j = i + 1; j < nodes.length && nodes[j].y - a.y < PILL_HEIGHT + GAP; j++) {
        const b = nodes[j];
        const across = (a.width + b.width) / 2 + GAP - Math.abs(b.x - a.x);
        const down = PILL_HEIGHT + GAP - Math.abs(b.y - a.y);
        if (across < 1 || down < 1) continue;
        overlaps = true;
        const [axis, depth] = across < down ? ["x", across] : ["y", down];
        const push = strength * depth * (b[axis] < a[axis] ? -1 : 1);
        if (!a.fixed) a[axis] -= push;
        if (!b.fixed) b[axis] += push;
      }
    });
    return overlaps;
  }

  move(hidesKnown = false) {
    const line = (link) => lineBetween(link.source, link.target);
    this.knownPath.attr("d", hidesKnown ? "" : this.known.map(line).join(""));
    this.pairGroups.each(function (link) {
      for (const path of this.querySelectorAll("path")) path.setAttribute("d", line(link));
    });
    this.nodeGroups.attr("transform", ({ x, y }) => `translate(${x.toFixed(1)} ${y.toFixed(1)})`);
    this.stress();
  }

  select(pair) {
    this.pairGroups.classed("selected", (link) => link.pair === pair);
  }

  hover(node) {
    this.hovered = node;
    this.stress();
    this.onHover(node);
  }

  stress() {
    const touches = (link) => link.source.node === this.hovered || link.target.node === this.hovered;
    const links = this.hovered === null ? [] : this.known.filter(touches);
    this.stressedPath.attr("d", links.map((link) => lineBetween(link.source, link.target)).join(""));
    this.pairGroups.classed("near", touches);
  }

  bounds(margin) {
    const [left, right] = d3.extent(this.nodes.flatMap(({ x, width }) => [x - width / 2, x + width / 2]));
    const [top, bottom] = d3.extent(this.nodes, (place) => place.y);
    if (left === undefined) return { x: 0, y: 0, width: 1, height: 1 };
    const [width, height] = [right - left + 2 * margin, bottom - top + PILL_HEIGHT + 2 * margin];
    return { x: left - margin, y: top - PILL_HEIGHT / 2 - margin, width, height };
  }

  look(translate, scale) {
    this.zoom.translate(translate).scale(scale);
    this.scene.attr("transform", `translate(${translate}) scale(${scale})`);
  }

  fit() {
    const [{ clientWidth, clientHeight }, box] = [this.svg.node(), this.bounds(14)];
    const scale = Math.max(0.03, Math.min(1.35, clientWidth / box.width, clientHeight / box.height));
    this.look([clientWidth / 2 - scale * (box.x + box.width / 2), clientHeight / 2 - scale * (box.y + box.height / 2)], scale);
    this.follows = true;
  }

  zoomBy(factor) {
    const { clientWidth, clientHeight } = this.svg.node();
    const [least, most] = this.zoom.scaleExtent();
    const scale = Math.min(most, Math.max(least, factor * this.zoom.scale()));
    const about = (middle, axis) => middle + ((this.zoom.translate()[axis] - middle) * scale) / this.zoom.scale();
    this.look([clientWidth / 2, clientHeight / 2].map(about), scale);
    this.follows = false;
  }

  /** Everything that is drawn, and a legend, as a file that needs no style sheet. */
  toSvg() {
    const box = this.bounds(20);
    const keys = [{ name: "Known link", stroke: COLOURS.known, dashes: null }, ...["predicted", ...this.outcomes].map((status) => LINES[status])];
    const [width, height] = [Math.max(box.width, 40 + 120 * keys.length), box.height + 24];
    const copy = d3.select(this.svg.node().cloneNode(true));
    copy.selectAll(".aid").remove();
    copy.select("g").attr("transform", `translate(${-box.x} ${-box.y})`);
    copy.attr({ id: null, style: null, "aria-busy": null, width, height, viewBox: `0 0 ${width} ${height}` });
    copy.insert("rect", ":first-child").attr({ width, height, fill: "#ffffff" });
    keys.forEach(({ name, stroke, dashes }, i) => {
      const key = copy.append("g").attr("transform", `translate(${20 + 120 * i} ${height - 16})`);
      key.append("path").attr({ d: "M0 0H25", stroke, "stroke-width": 2, "stroke-linecap": "round", "stroke-dasharray": dashes });
      key.append("text").attr({ x: 32, y: 4, "font-size": 12, fill: COLOURS.ink }).text(name);
    });
    const text = new XMLSerializer().serializeToString(copy.node());
    return text.replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g, "\ufffd"); // XML cannot hold these.
  }
}

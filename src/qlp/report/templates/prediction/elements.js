// Making elements and files. Names only ever reach the page as text nodes.

const byId = (id) => document.getElementById(id);
const FONT = "Helvetica, Arial, sans-serif";
const COLOURS = { ink: "#1c2530", known: "#8793a1", predicted: "#d55e00", chosen: "#0b5a8c" };
const LINES = {
  predicted: { name: "Predicted link", stroke: COLOURS.predicted, dashes: "5 5" },
  confirmed: { name: "Confirmed", stroke: "#00795a", dashes: null },
  refuted: { name: "Refuted", stroke: "#882255", dashes: "0.1 5" },
};
const PILL_HEIGHT = 22;
const PILLS = {
  chosen: { fill: COLOURS.chosen, stroke: COLOURS.chosen, text: "#ffffff", weight: "bold" },
  predicted: { fill: "#fff1e5", stroke: "#e5965a", text: COLOURS.ink, weight: "normal" },
  known: { fill: "#f1f4f7", stroke: "#b4bdc8", text: COLOURS.ink, weight: "normal" },
};

const thousands = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${thousands(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => (share < 1e-4 ? "<0.01%" : share > 0.995 ? "100%" : `${(100 * share).toPrecision(2)}%`);
const figure = (score) => (score && Math.abs(score) < 1e-4 ? score.toExponential(2) : Number.isInteger(score) ? thousands(score) : score.toPrecision(3));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== false));
  return made;
}

const ruler = document.createElement("canvas").getContext("2d");
function pillWidth(text, kind) {
  ruler.font = `${PILLS[kind].weight} 12px ${FONT}`;
  return Math.ceil(ruler.measureText(text).width) + 16;
}

/** Fill each group with a name in a rounded box. Its datum has `text`, `kind` and `width`. */
function drawPills(groups) {
  groups.each(function ({ text, kind, width }) {
    const [group, style] = [d3.select(this), PILLS[kind]];
    const part = (tag) => (this.querySelector(tag) ? group.select(tag) : group.append(tag));
    const box = { x: -width / 2, y: -PILL_HEIGHT / 2, width, height: PILL_HEIGHT };
    part("rect").attr({ ...box, rx: PILL_HEIGHT / 2, fill: style.fill, stroke: style.stroke });
    const look = { fill: style.text, "font-weight": style.weight, "font-size": 12 };
    part("text").attr({ ...look, y: 4, "text-anchor": "middle" }).text(text);
  });
}

/** A line between two pills, as path data. With directions it ends in an arrowhead. */
function lineBetween(from, to) {
  const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;
  if (!data.directed) return `M${point(from.x, from.y)}L${point(to.x, to.y)}`;
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  const gap = 1 + Math.min(to.width / 2 / Math.abs(dx), PILL_HEIGHT / 2 / Math.abs(dy));
  const at = (back, side) => point(to.x - back * dx - side * dy, to.y - back * dy + side * dx);
  const tip = at(gap, 0);
  return `M${point(from.x, from.y)}L${tip}M${tip}L${at(gap + 6, 4)}M${tip}L${at(gap + 6, -4)}`;
}

/** Rows as CSV. An apostrophe keeps a name from being run as a formula, and qlp reads it back. */
function csvText(rows) {
  const text = (cell) => {
    if (typeof cell !== "string") return cell;
    const inert = /^(?!-\d+(\.\d+)?$)\s*'*[-=+@]|^[\t\r]/.test(cell) ? `'${cell}` : cell;
    return /[",;\t\r\n]|^[#%`\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return `\ufeff${rows.map((row) => row.map(text)).join("\n")}\n`; // Without the mark, Excel misreads accents.
}

function download(name, type, text) {
  const link = element("a", { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

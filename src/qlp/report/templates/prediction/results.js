// The results of tests: those that the model knows, and those that the user marks on the page.

const OUTCOMES = { confirmed: "✓", refuted: "✗" };

// Each tested pair gets the list of its tests. The latest round comes first.
data.tests.pairs.forEach((index, i) => {
  (pairs[index].tests ??= []).push({ confirmed: data.tests.confirmed[i], round: data.tests.rounds[i] });
});
const lastRound = (pair) => pair.tests.at(-1).round;
const confirmations = (pair) => d3.sum(pair.tests, (test) => test.confirmed);
const tested = pairs.filter((pair) => pair.tests).sort((a, b) => lastRound(b) - lastRound(a) || confirmations(b) - confirmations(a));

/** The outcomes that the user has marked, by pair. The model does not know them yet. */
const marks = new Map();
let hasUnsavedMarks = false;
addEventListener("beforeunload", (event) => hasUnsavedMarks && event.preventDefault());

/** "confirmed", "refuted" or "predicted". One confirmation among several tests is enough. */
const statusOf = (pair) => marks.get(pair) ?? (!pair.tests ? "predicted" : confirmations(pair) ? "confirmed" : "refuted");

function testsInWords(pair) {
  const [count, confirmed] = [pair.tests.length, confirmations(pair)];
  return confirmed % count ? `${confirmed} of ${count} confirmed` : confirmed ? "confirmed" : "refuted";
}

/** The cell of a pair's result: what is known, or two buttons. A second click takes a mark back. */
function resultCell(pair) {
  if (pair.tests) {
    return element("td", { className: statusOf(pair), title: `Last tested in round ${lastRound(pair)}` }, testsInWords(pair));
  }
  const buttons = Object.entries(OUTCOMES).map(([outcome, sign]) => {
    const look = { className: `mark ${outcome}`, value: outcome, title: `Mark as ${outcome}`, ariaLabel: `Mark as ${outcome}` };
    const button = element("button", { ...look, ariaPressed: marks.get(pair) === outcome }, sign);
    button.onclick = () => {
      marks.get(pair) === outcome ? marks.delete(pair) : marks.set(pair, outcome);
      for (const each of buttons) each.ariaPressed = marks.get(pair) === each.value;
      hasUnsavedMarks = marks.size > 0;
      const textContent = marks.size ? `Save ${counted(marks.size, "result")}` : "Save results";
      Object.assign(byId("save-results"), { disabled: !marks.size, textContent });
      picture.paint();
    };
    return button;
  });
  return element("td", {}, ...buttons);
}

/** Save the marks as a file that `qlp learn` reads. The model has the earlier results already. */
function saveResults() {
  const rows = [...marks].map(([pair, outcome]) => {
    const { from, to } = rowOf(pair);
    return [givenId(from), givenId(to), outcome];
  });
  download("results.csv", "text/csv", csvText([[...HEADINGS, "result"], ...rows]));
  hasUnsavedMarks = false;
  byId("next").hidden = false;
}

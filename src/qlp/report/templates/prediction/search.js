// The search box: suggestions for one name, or a pasted list of several.

const [MOST_SUGGESTIONS, WHOLE_NAME, START_OF_NAME] = [8, 3, 4];

function setUpSearch(onNodes) {
  const [box, list] = [byId("search"), byId("suggestions")];
  let [found, active] = [[], 0];

  function suggest(matches) {
    found = matches.slice(0, MOST_SUGGESTIONS);
    // SPINK1 is another gene than PINK1, so Enter does not take a name that only holds the text.
    active = found[0]?.fit > START_OF_NAME ? -1 : 0;
    list.dataset.heading = found[0]?.fit > WHOLE_NAME ? "No such name here. Similar spellings:" : "";
    list.replaceChildren(...found.map(({ node, synonym }, i) => {
      const label = labelOf(node);
      const facts = [label && data.ids[node], synonym && `also ${synonym}`, counted(data.degrees[node], "link")];
      const parts = [element("span", {}, label || data.ids[node]), element("small", {}, facts.filter(Boolean).join(" · "))];
      const option = element("li", { id: `suggestion-${i}`, role: "option" }, ...parts);
      option.onmousedown = (event) => event.preventDefault(); // The box keeps the focus.
      option.onclick = () => choose([node]);
      return option;
    }));
    list.hidden = !found.length;
    box.ariaExpanded = !list.hidden;
    markActive();
  }

  function markActive() {
    [...list.children].forEach((option, i) => (option.ariaSelected = i === active));
    box.setAttribute("aria-activedescendant", found[active] ? `suggestion-${active}` : "");
  }

  function choose(nodes, problems = []) {
    if (nodes.length) box.value = "";
    suggest([]);
    if (nodes.length) onNodes(nodes);
    byId("problems").textContent = problems.join(" ");
  }

  /** Each name that means one node is taken, and the others are reported. */
  function chooseAll(text) {
    const wholeMatches = (name) => findNodes(name).filter(({ fit }, _, all) => fit <= WHOLE_NAME && fit === all[0].fit);
    const split = (names, marks) => names.flatMap((name) => (wholeMatches(name).length ? [name] : name.split(marks)));
    const names = [/[\r\n]/, /[,;\t]/, / /].reduce(split, [text]).map((name) => name.trim()).filter(Boolean);
    const [nodes, absent, problems] = [[], [], []];
    for (const name of names) {
      const matches = wholeMatches(name).map(({ node }) => node);
      if (matches.length === 1) nodes.push(matches[0]);
      else if (matches.length) problems.push(`${name} could be ${matches.map((node) => data.ids[node]).join(" or ")}.`);
      else absent.push(name);
    }
    if (absent.length) problems.unshift(`Not ${data.paths.totals ? "on this page" : "in the network"}: ${absent.join(", ")}.`);
    choose(nodes, problems);
  }

  box.oninput = () => {
    byId("problems").textContent = "";
    suggest(findNodes(box.value));
  };
  box.onfocus = () => findNodes("?"); // Builds the index before the first key.
  box.onblur = () => suggest([]);
  box.onpaste = (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (!/[\r\n]/.test(text)) return;
    event.preventDefault(); // A one-line box would run the lines of a column together.
    chooseAll(text);
  };
  box.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
    if (event.key === "Enter") found[active] ? choose([found[active].node]) : chooseAll(box.value);
    else if (event.key === "Escape") suggest([]);
    else if (step && found.length) {
      event.preventDefault();
      active = active < 0 ? 0 : (active + step) % found.length;
      markActive();
    }
  };
}

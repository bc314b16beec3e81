"""The page, driven in a browser that has no network."""

import csv
import io
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import openpyxl
import pytest
from browser import chromium, console_errors, downloaded, set_viewport, wait_until
from commands import run
from selenium.webdriver import ActionChains, Keys

import qlp
from qlp.model import reporting
from qlp.model.model import predictor_of
from qlp.network import build_network
from qlp.report import prediction_page

SCRIPT, FORMULA = "</script><b>", "=1+1"
LONG = "a-long-id " + "0123456789-" * 6
GRAPH = nx.relabel_nodes(
    nx.les_miserables_graph(), {"Prouvaire": SCRIPT, "Mabeuf": FORMULA, "Fantine": LONG}
)
LABELS = {"Cosette": ["Euphrasie 酵母", "Alouette"], "Marius": '<img src=x>, "M"', "Javert": "@Law"}
QUERY = [FORMULA, "Cosette", "Marius"]
METHOD = "nqlp-even:time=0.9"


class Page:
    def __init__(self, driver, path):
        self.driver = driver
        driver.get(path.as_uri())
        self.settle()

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def each(self, selector, expression):
        script = f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})"
        return self.driver.execute_script(script, selector)

    def settle(self):
        self.driver.execute_async_script("requestAnimationFrame(arguments[0])")
        wait_until(lambda: self.each("#picture[aria-busy=true]", "1") == [])

    def type(self, selector, *keys):
        self.find(selector).send_keys(*keys)
        self.settle()

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def node(self, name):
        return self.each("#picture .node", "e")[self.nodes().index(name)]

    def nodes(self):
        return self.each("#picture .node", "e.dataset.id")

    def rows(self):
        return self.each("#list tbody tr", "[...e.cells].map(c => c.lastChild?.textContent)")

    def pairs(self):
        return [tuple(row[1:3]) for row in self.rows()]

    def paths(self):
        return self.each(
            "#paths tbody tr", "[e.cells[0].textContent, e.querySelector('meter')?.value]"
        )


@pytest.fixture(scope="module")
def model():
    return qlp.fit(qlp.read_network(GRAPH, labels=LABELS), METHOD)


@pytest.fixture(scope="module")
def driver():
    with chromium() as driver:
        yield driver


@pytest.fixture
def show(driver, tmp_path):
    def opened(links):
        links.report(tmp_path / "report.html")
        return Page(driver, tmp_path / "report.html")

    set_viewport(driver, 1366, 900)
    yield opened
    assert console_errors(driver) == []


@pytest.fixture
def page(show, model):
    return show(model.predict(node_list=[*QUERY, "<b>Nobody"], per_node=10))


def best(model, nodes, count):
    return {frozenset(link[:2]) for link in model.predict(nodes=nodes, per_node=count)}


def assert_shows(page, pairs, graph=GRAPH):
    assert set(map(frozenset, page.pairs())) == pairs
    assert page.each("#picture .predicted", "e.getAttribute('stroke-dasharray')") == ["5 5"] * len(
        pairs
    )
    assert set().union(*pairs) <= set(page.nodes())
    (known,) = page.each("#picture .known:not([stroke-dasharray])", "e.getAttribute('d')")
    assert known.count("M") == graph.subgraph(page.nodes()).number_of_edges()


def test_the_first_view_is_the_query(page, model):
    assert_shows(page, best(model, QUERY, 10))
    assert page.find("#absent").text.startswith("Left out of your list: <b>Nobody.")
    assert "77 nodes and 254 links" in page.find("#notes").text
    boxes = page.each("#picture rect", "e.getBoundingClientRect().toJSON()")
    for a, b in combinations(boxes, 2):
        assert abs(a["y"] - b["y"]) >= a["height"] or a["right"] <= b["x"] or b["right"] <= a["x"]


def test_the_ranked_list_is_the_prediction(show, model):
    links = model.predict(top=250, probability=True)
    page = show(links)
    assert page.pairs() == [link[:2] for link in links[:30]]
    page.type("#rank", Keys.END)
    page.click("#more")
    assert page.pairs() == [link[:2] for link in links]
    percents = [float(row[4].rstrip("%")) for row in page.rows()]
    assert percents == pytest.approx(100 * links.probabilities, rel=0.05)
    assert f"About {links.probabilities.sum():.0f} of the 250" in page.find("#expected").text


@pytest.mark.parametrize(
    ("typed", "nodes"),
    [
        ("javert", ["Javert"]),
        ("euphr", ["Cosette"]),
        ("alouette", ["Cosette"]),
        (SCRIPT, [SCRIPT]),
        (f"@law, Nobody; {FORMULA}", ["Javert", FORMULA]),
    ],
)
def test_search(page, model, typed, nodes):
    page.click("#clear")
    page.type("#search", typed, Keys.ENTER)
    assert_shows(page, best(model, nodes, 10))
    assert page.find("#problems").text == "Not in the network: Nobody." * ("Nobody" in typed)


def test_a_click_adds_a_partner_and_its_chip_takes_it_away(page, model):
    page.node(SCRIPT).click()
    wait_until(lambda: len(page.each(".chip", "1")) == 4)
    assert_shows(page, best(model, [*QUERY, SCRIPT], 10))
    page.click(".chip:last-child")
    assert_shows(page, best(model, QUERY, 10))


def test_the_sliders(page, model):
    page.type("#rank", Keys.HOME, Keys.RIGHT)
    assert_shows(page, best(model, QUERY, 2))
    page.type("#known", Keys.END)
    assert set(GRAPH["Marius"]) <= set(page.nodes())
    page.type("#rank", Keys.END)
    page.type("#probability", Keys.RIGHT * 8)
    assert page.find("#probability-value").text == "7.0%"
    links = model.predict(nodes=QUERY, per_node=10, probability=True)
    likely = {
        frozenset(x[:2]) for x, p in zip(links, links.probabilities, strict=True) if p >= 0.07
    }
    assert 0 < len(likely) < 20
    assert_shows(page, likely)


def test_the_links_among_the_chosen(page, model):
    page.click("[value=within]")
    assert_shows(page, {frozenset(link[:2]) for link in model.predict(nodes=QUERY, within=True)})
    assert set(page.nodes()) == set(QUERY)
    assert page.find("#remarks").text == ""
    page.type("#search", "Javert", Keys.ENTER)
    page.click("[value=within]")
    assert "only some of the pairs" in page.find("#remarks").text


def test_a_partial_page_says_whose_partners_it_lacks(show, model, monkeypatch):
    monkeypatch.setattr(reporting, "_MOST_NODES", 10)
    monkeypatch.setattr(reporting, "_MOST_EXPLORED", 0)
    page = show(model.predict(nodes=QUERY, per_node=10))
    assert "only the surroundings of the query" in page.find("#extent").text
    assert_shows(page, best(model, QUERY, 10))
    page.type("#search", "Valjean", Keys.ENTER)
    assert page.find("#remarks").text == "This page holds no predicted partners of Valjean."


def test_sort(page):
    page.click("[data-column=score]")
    page.click("[data-column=score]")
    scores = [float(row[3]) for row in page.rows()]
    assert scores == sorted(scores) != scores[::-1]
    page.click("[data-column=to]")
    names = [to.lower() for _, to in page.pairs() if to.isalpha() and to not in LABELS]
    assert names == sorted(names)


def test_pan_zoom_and_drag(page):
    before, other = page.node("Marius").rect, page.node("Cosette").rect
    ActionChains(page.driver).drag_and_drop_by_offset(page.node("Marius"), 40, 30).perform()
    assert page.node("Marius").rect["x"] == pytest.approx(before["x"] + 40, abs=2)
    assert page.node("Cosette").rect == other
    canvas = page.find("#picture")
    corner = 8 - canvas.rect["width"] // 2, 8 - canvas.rect["height"] // 2
    actions = ActionChains(page.driver).move_to_element_with_offset(canvas, *corner)
    actions.click_and_hold().move_by_offset(25, 0).release().perform()
    assert page.node("Cosette").rect["x"] == pytest.approx(other["x"] + 25, abs=2)
    page.click("#zoom-in")
    assert page.node("Cosette").rect["width"] == pytest.approx(1.4 * other["width"], abs=3)


def assert_evidence(page, model, row):
    page.click(f"#list tbody tr:nth-child({row})")
    paths = model.explain(*page.pairs()[row - 1]).paths
    total = sum(path.contribution for path in paths)
    shares = {path.nodes[1:-1]: path.contribution / total for path in paths}
    shown = [(text.replace("→", "–").replace("←", "–").split(" – "), x) for text, x in page.paths()]
    assert [share for _, share in shown] == pytest.approx([*shares.values()][:5], rel=1e-4)
    for names, share in shown:
        inner = tuple(names[1:-1])
        assert share == pytest.approx(shares[inner], rel=1e-4)
    assert f" {len(paths):,} " in page.find("#findings").text
    assert len(page.each("#picture .selected", "1")) == 1


def looped_graph():
    loops = [(node, node) for node in GRAPH]
    return qlp.read_network([*GRAPH.edges, *loops], keep_self_loops=True)


def directed_graph():
    nodes, ends = list(GRAPH), nx.convert_node_labels_to_integers(GRAPH).edges
    return build_network(nodes, *np.array(ends).T, directed=True)


@pytest.mark.parametrize("is_whole", [True, False])
@pytest.mark.parametrize(
    ("network", "method"),
    [
        (lambda: GRAPH, METHOD),
        (lambda: qlp.read_network(GRAPH, weighted=True), "nqlp-odd:time=0.3"),
        (directed_graph, "l3"),
        (looped_graph, "l3"),
    ],
    ids=["even", "weighted", "directed", "self-loops"],
)
def test_any_pair_has_the_paths_that_explain_gives(show, monkeypatch, network, method, is_whole):
    if not is_whole:
        monkeypatch.setattr(reporting, "_MOST_NODES", 10)
        monkeypatch.setattr(prediction_page, "_MOST_LINKS", 10)
    model = qlp.fit(network(), method)
    page = show(model.predict(top=40))
    assert ("only the surroundings" in page.find(".lead").text) != is_whole
    page.type("#rank", Keys.END)
    for row in (1, 2, 40):
        assert_evidence(page, model, row)


def test_a_click_on_a_link_opens_its_evidence(page):
    page.type("#known", Keys.HOME)
    page.type("#rank", Keys.HOME)
    link = page.each("#picture .pair:not(.selected)", "e")[-1]
    title = link.get_attribute("textContent")
    ActionChains(page.driver).click(link).perform()
    assert set(page.find("#pair").text.split(" – ")) == set(title.split(" – "))
    assert title.split(" – ")[0] in page.find("#list [aria-current=true]").text


def test_names_stay_text_on_the_page_and_in_both_exports(page, tmp_path):
    page.type("#search", "Javert", Keys.ENTER)
    assert page.each("b, img", "e.outerHTML.split('>')[1]") == ["&lt;b&gt;Nobody</b"] * 2
    svg = ElementTree.fromstring(
        downloaded(page.driver, page.find("#save-svg"), tmp_path / "network.svg")
    )
    texts = [text.text for text in svg.iterfind(".//{*}text")]
    assert {SCRIPT, FORMULA, LONG, LABELS["Marius"], "Euphrasie 酵母"} <= set(texts)
    assert len(texts) == len(page.nodes()) + 2
    assert len(svg.findall(".//*[@stroke-dasharray]")) == len(page.rows()) + 1

    text = downloaded(page.driver, page.find("#save-csv"), tmp_path / "links.csv")
    rows = list(csv.DictReader(io.StringIO(text)))
    guarded = [tuple(f"'{n}" if n == FORMULA else n for n in pair) for pair in page.pairs()]
    assert [(row["source"], row["target"]) for row in rows] == guarded
    assert {"'=1+1", "'@Law", LABELS["Marius"]} <= {row["source_label"] for row in rows}
    assert {SCRIPT, FORMULA, LONG} <= set(qlp.read_network(tmp_path / "links.csv").nodes)


@pytest.mark.parametrize("width", [1366, 360])
def test_a_long_id_is_whole_on_one_line_and_the_page_fits(page, width):
    set_viewport(page.driver, width, 800)
    page.type("#search", LONG, Keys.ENTER)
    holders = "td span, #pair, .chip, #paths td, svg text"
    lines = "(r => (r.selectNodeContents(e), r.getClientRects().length))(document.createRange())"
    found = page.each(holders, f"[e.textContent, {lines}]")
    assert [count for text, count in found if "a-long" in text] == [1] * sum(
        LONG in t for t, _ in found
    )
    assert sum(LONG in text for text, _ in found) > 10
    assert page.each("html", "e.scrollWidth <= e.clientWidth") == [True]


def test_a_notebook_shows_the_same_view(driver, model, tmp_path):
    links = model.predict(nodes=QUERY, per_node=10)
    for shown in (links, links.view()):
        path = tmp_path / "notebook.html"
        path.write_text(f'<meta charset="utf-8">{shown._repr_html_()}', "utf-8")
        page = Page(driver, path)
        driver.switch_to.frame(0)
        page.settle()
        assert_shows(page, best(model, QUERY, 10))
        driver.switch_to.default_content()
    assert console_errors(driver) == []


def test_the_output_of_a_cell_scores_nothing_on_a_large_network():
    class Counting:
        calls = 0

        def prepare(self, network):
            def scores(columns):
                Counting.calls += 1
                return network.adjacency @ network.adjacency[:, columns]

            return scores

    links = qlp.predict(nx.barabasi_albert_graph(1500, 4, seed=0), Counting(), nodes=[0, 1])
    calls = Counting.calls
    assert "only the surroundings" in links._repr_html_()
    assert Counting.calls == calls


def test_a_saved_model_makes_the_same_page_without_scoring_every_node(tmp_path, monkeypatch):
    fitted = qlp.fit("example:karate", "ra", probability=True)
    fitted.save(tmp_path / "m.qlp")
    expected = fitted.predict(top=5).view().html
    monkeypatch.delattr("qlp.model.predictor.Predictor.partners")
    loaded = qlp.Model(replace(predictor_of(qlp.load(tmp_path / "m.qlp")), path=None))
    assert loaded.predict(top=5).view().html == expected


def test_the_command_writes_the_same_page_and_prints_the_same_list(tmp_path):
    arguments = ["predict", "example:karate", "-m", "ra", "--per-node", "1"]
    assert run(*arguments, "--report", tmp_path / "command.html").out == run(*arguments).out
    qlp.predict("example:karate", "ra", per_node=1, probability=True).report(tmp_path / "call.html")
    assert (tmp_path / "command.html").read_text() == (tmp_path / "call.html").read_text()


@pytest.mark.parametrize(
    ("network", "options", "sentence"),
    [
        ("example:florentine", {}, "too few links to estimate probabilities"),
        ("example:karate", {"min_precision": 0.999}, "No list reaches"),
    ],
)
def test_a_page_says_what_it_lacks(show, network, options, sentence):
    assert sentence in show(qlp.predict(network, "pa", **options)).find("#notes").text


def test_the_degree_of_partners_and_its_filter(page, model):
    for _, node, partner, *_, degree, _ in page.rows():
        ends = [end for end in (node, partner) if end not in QUERY] or [node, partner]
        assert degree == " · ".join(str(GRAPH.degree[end]) for end in ends)
    page.type("#degree", Keys.HOME, Keys.RIGHT * 9)
    assert page.find("#degree-value").text == "up to 10"
    every = best(model, QUERY, 10)
    kept = {pair for pair in every if all(GRAPH.degree[end] <= 10 for end in pair - {*QUERY})}
    assert set() < kept < every
    assert_shows(page, kept)


def test_the_ranked_list_fills_up_from_below_when_hubs_are_left_out(show, model):
    links = model.predict(top=1000)
    page = show(links)
    page.type("#degree", Keys.HOME, Keys.RIGHT * 9)
    kept = [(u, v) for u, v, _ in links if max(GRAPH.degree[u], GRAPH.degree[v]) <= 10]
    assert page.pairs() == kept[:30] != [link[:2] for link in links[:30]]


def test_a_name_that_only_holds_the_text_is_a_similar_spelling_and_is_not_taken(page):
    page.type("#search", "avert")
    assert "Similar spellings" in page.find("#suggestions").get_attribute("data-heading")
    page.type("#search", Keys.ENTER)
    assert page.find("#problems").text == "Not in the network: avert."
    page.type("#search", "x", Keys.BACKSPACE, Keys.DOWN, Keys.ENTER)
    assert "Javert" in page.nodes()


def mark(page, rows):
    """Mark every third of these rows as confirmed and the others as refuted."""
    pairs, marked = page.pairs(), {}
    for place, row in enumerate(rows):
        outcome = "refuted" if place % 3 else "confirmed"
        button = page.find(f"#list tbody tr:nth-child({row + 1}) [value={outcome}]")
        page.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", button)
        button.click()
        marked[frozenset(pairs[row])] = outcome
    return marked


def outcomes_on(page):
    page.click("[value=tested]")
    return {frozenset(row[1:3]): row[-1] for row in page.rows()}


def test_mark_ten_pairs_save_learn_and_see_the_next_page(show, driver, model, tmp_path):
    first, second, html = tmp_path / "first.qlp", tmp_path / "second.qlp", tmp_path / "page.html"
    model.save(first)
    query = [word for node in (FORMULA, SCRIPT, LONG) for word in ("--node", node)]
    query += ["--per-node", 10, "--report", html]
    assert run("predict", first, *query).status == 0
    page = Page(driver, html)
    assert not page.find("#save-results").is_enabled()
    mark(page, [1])
    mark(page, [1])  # A second click takes the mark back.
    marked = mark(page, range(0, 30, 3))
    assert {FORMULA, SCRIPT, LONG} <= set().union(*marked)
    assert len(page.each("#picture .confirmed", "1")) == 4
    page.click("[data-column=to]")  # Marks outlast a new drawing of the table.
    assert len(page.each("#list [aria-pressed=true]", "1")) == 10
    assert page.find("#save-results").text == "Save 10 results"
    text = downloaded(driver, page.find("#save-results"), tmp_path / "results.csv")
    assert text.startswith("source,target,result\n")
    assert "'=1+1" in text
    assert f"qlp learn {first} results.csv" in page.find("#next").text

    assert run("learn", first, tmp_path / "results.csv", "-o", second).status == 0
    assert run("predict", second, *query).status == 0
    page, learned = Page(driver, html), qlp.load(second)
    assert "4 of 10 confirmed" in page.find("#learned h2").text
    assert len(page.each("#learned li", "1")) == len(predictor_of(learned).summary()) > 0
    assert set(map(frozenset, page.pairs())) == best(learned, [FORMULA, SCRIPT, LONG], 10)
    assert not set(map(frozenset, page.pairs())) & set(marked)
    percents = [float(row[3].rstrip("%")) for row in page.rows()]
    assert percents == pytest.approx(100 * np.array(learned.score(page.pairs())), rel=0.05)
    assert len(page.each("#picture .confirmed", "1")) == 4
    assert outcomes_on(page) == marked
    assert len(page.each("#picture .refuted", "1")) == 6
    assert page.find("#findings").text.startswith("Tested in round 1: confirmed.")


@pytest.mark.parametrize("is_whole", [True, False])
def test_the_workbook_filled_in_goes_back_in_round_after_round(
    show, model, tmp_path, monkeypatch, is_whole
):
    if not is_whole:
        monkeypatch.setattr(reporting, "_MOST_NODES", 10)
    path, marked = tmp_path / "o.xlsx", {}
    for _ in range(2):
        model.predict(nodes=QUERY, top=10).save(path)
        book = openpyxl.load_workbook(path)
        header, *rows = book["links"]
        assert (header[-1].value, {row[-1].value for row in rows}) == ("result", {None})
        for row, sign in zip(rows, "+--+-", strict=False):
            book["links"].cell(row[0].row, len(header), sign)
            outcome = "confirmed" if sign == "+" else "refuted"
            marked[frozenset(cell.value for cell in row[:2])] = outcome
        book.save(path)
        model = model.learn(path)
    assert len(model.results) == len(marked) == 10
    assert outcomes_on(show(model.predict(top=5))) == marked
    model.predict(top=5).save(path)
    _, *rows = openpyxl.load_workbook(path)["tested"].values
    words = {"yes": "confirmed", "no": "refuted"}
    assert {frozenset(row[:2]): words[row[2]] for row in rows} == marked
    assert len(model.predict(pairs=path)) == 5


def test_a_pair_tested_twice_shows_both_results(show, model):
    pair = ("Cosette", "Gavroche")
    learned = model.learn([(*pair, True)]).learn([(*pair[::-1], False)])
    assert outcomes_on(show(learned.predict(top=5))) == {frozenset(pair): "1 of 2 confirmed"}


def test_an_excluded_node_is_no_partner_on_the_page(show, model):
    hub = model.predict(nodes=["Javert"], per_node=1)[0].target
    page = show(model.predict(nodes=["Cosette"], per_node=3, exclude=[hub]))
    page.click("#clear")
    page.type("#search", "Javert", Keys.ENTER)
    assert page.pairs()
    assert hub not in {partner for _, partner in page.pairs()}


def test_named_sides_head_the_table_and_the_saved_files(show, tmp_path):
    ratings = [(user, (user * step + 1) % 17) for user in range(20) for step in (1, 2, 5)]
    model = qlp.fit(qlp.read_network(ratings, sides=("user", "item")), "l3")
    links = model.predict(nodes=["item:3"], per_node=10)
    page = show(links)
    assert page.each("#list th", "e.textContent")[1:3] == ["user", "item"]
    expected = [(str(user), "3") for user, _, _ in links]
    assert page.pairs() == expected
    mark(page, range(len(expected)))
    for button, name in (("#save-csv", "links.csv"), ("#save-results", "results.csv")):
        text = downloaded(page.driver, page.find(button), tmp_path / name)
        assert [(row["user"], row["item"]) for row in csv.DictReader(io.StringIO(text))] == expected
    page = show(model.learn(tmp_path / "results.csv").predict(top=5))
    page.click("[value=tested]")
    assert sorted(page.pairs()) == sorted(expected)
    page.type("#search", "3", Keys.ENTER)
    assert page.each(".chip", "e.textContent") == ["user:3"]

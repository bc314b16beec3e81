"""Sequences lift the scores of auto and blend, checked against a plain, dense computation."""

import gzip
import io
import itertools
import json
import math
from collections import Counter

import numpy as np
import pytest
from commands import run
from hypothesis import given, settings
from hypothesis import strategies as st

import qlp
from qlp.methods.sequences import support_of
from qlp.model.model import predictor_of
from qlp.network.direction import doubled

RESIDUES = "ACDEFGHIKLMNPQRSTVWY"


def families(seed=0, size=60, unlinked=6):
    """Links and FASTA of six families, each of which binds mostly to one other."""
    random = np.random.default_rng(seed)
    ancestors = [random.choice(list(RESIDUES), 60 + 9 * family) for family in range(6)]
    text = ""
    for i in range(size + unlinked):
        own = ancestors[i % 6].copy()
        changed = random.random(len(own)) < 0.15
        own[changed] = random.choice(list(RESIDUES + "X"), changed.sum())
        text += f">p{i:02}\n{''.join(own)}\n"
    pairs = itertools.combinations(range(size), 2)
    links = [(i, j) for i, j in pairs if random.random() < (0.4 if i % 6 ^ 1 == j % 6 else 0.02)]
    return [(f"p{i:02}", f"p{j:02}") for i, j in links], text


def network_of(links, text, **options):
    return qlp.read_network(links, features=io.StringIO(text), **options)


def plain_similarities(sequences, linked):
    counts = [
        Counter(s[i : i + 5] for i in range(len(s) - 4) if set(s[i : i + 5]) <= set(RESIDUES))
        for s in sequences
    ]
    holders = Counter(word for i in linked for word in counts[i])
    rarity = {w: 1 + math.log((1 + len(linked)) / (1 + holders[w])) for c in counts for w in c}
    words = np.array([[own[w] * weight for w, weight in rarity.items()] for own in counts])
    shares = np.array(
        [[*(np.sqrt(s.count(r) / len(s)) for r in RESIDUES), np.log(len(s))] for s in sequences]
    )
    shares = (shares - shares[linked].mean(axis=0)) / shares[linked].std(axis=0)
    for vectors, power in ((words, 1), (shares, 4)):
        units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        yield np.maximum(units @ units.T, 0) ** power


def plain_factors(network):
    links, features = (network.adjacency.toarray() > 0) * 1.0, network.features
    size, is_linked = len(links), links.any(axis=1)
    sides = np.zeros(size, bool) if network.sides is None else network.sides
    nearest = np.zeros((2, size, size))
    for side in set(sides):
        nodes = np.flatnonzero((sides == side) & features.known)
        sequences = [features.sequences[row] for row in features.rows[nodes]]
        linked = np.flatnonzero(is_linked[nodes])
        for kind, similar in enumerate(plain_similarities(sequences, linked)):
            for i, node in enumerate(nodes):
                best = sorted(set(linked) - {i}, key=lambda k: (-similar[i, k], k))
                best = best[: 20 if is_linked[node] else 50]
                nearest[kind, node, nodes[best]] = similar[i, best]
    counted = np.outer(is_linked, is_linked)
    if network.sides is not None:
        counted &= sides[:, None] != sides
    supports = [own @ links + links @ own.T for own in nearest]
    return np.exp(np.mean([np.log1p(v / v[counted].mean()) for v in supports], axis=0))


@pytest.fixture(scope="module")
def model():
    return qlp.fit(network_of(*families()))


def candidates(network):
    first, second = np.nonzero(np.triu(network.adjacency.toarray() == 0, 1))
    return (
        first,
        second,
        [(network.nodes[i], network.nodes[j]) for i, j in zip(first, second, strict=True)],
    )


@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 99), directed=st.booleans(), lacking=st.integers(0, 5))
def test_the_factors_are_those_of_the_plain_formula(seed, directed, lacking):
    links, text = families(seed)
    text = "\n".join(text.splitlines()[2 * lacking :])
    network = doubled(network_of(links, text, directed=directed))
    factors = 1 + support_of(network).columns(np.arange(network.node_count))
    np.testing.assert_allclose(factors, plain_factors(network), rtol=1e-4)
    assert (factors == factors.T).all()


def test_the_factors_of_real_proteins_are_those_of_the_plain_formula(data):
    with gzip.open(data / "other" / "huri-proteins.fasta.gz", "rt") as file:
        records = file.read(60_000).split(">")[1:51]
    names = [record.split()[0] for record in records]
    network = network_of(list(itertools.pairwise(names[:45])), ">" + ">".join(records))
    factors = 1 + support_of(network).columns(np.arange(50))
    np.testing.assert_allclose(factors, plain_factors(network), rtol=1e-4)


def test_auto_multiplies_the_walk_and_a_floor_and_named_methods_keep_their_scores(model):
    network, (first, second, pairs) = model.network, candidates(model.network)
    walk, factors = (
        qlp.fit(network, model.method).score(pairs),
        plain_factors(network)[first, second],
    )
    without = qlp.fit(families()[0], model.method).score(pairs, unknown="zero")
    np.testing.assert_allclose(walk, without, atol=1e-12)
    rest, lifted = model.score(pairs) - walk * factors, factors > 1.1
    floors = rest[lifted] / (factors[lifted] - 1)
    np.testing.assert_allclose(floors, np.median(floors), rtol=0.02)
    assert np.median(floors) == pytest.approx(walk[walk > 0].mean(), rel=0.5)


def test_lists_agree_with_scores(model):
    pairs = candidates(model.network)[2]
    scores = dict(zip(pairs, model.score(pairs), strict=True))
    assert [link.score for link in model.predict(top=40)] == sorted(scores.values())[::-1][:40]
    assert list(model.predict(top=40, approximate=True)) == list(model.predict(top=40))
    for source, target, score in model.predict(per_node=3):
        assert score == pytest.approx(scores[min(source, target), max(source, target)])
    assert model.score([families()[0][0]])[0] > 0
    chances = model.predict(top=5, probability=True).probabilities
    assert 0 < min(chances) <= max(chances) < 1


def test_a_protein_with_no_link_gets_the_partners_of_its_family(model):
    partners = model.predict(nodes=[f"p{i}" for i in range(60, 66)], per_node=3)
    assert len(partners) == 18
    assert all(int(u[1:]) % 6 ^ 1 == int(v[1:]) % 6 for u, v, _ in partners)


def test_blend_stays_a_probability_whose_odds_are_lifted():
    links, text = families(size=14, unlinked=2)
    model = qlp.fit(network_of(links, text), "blend")
    assert model.method == "blend"
    first, second, pairs = candidates(model.network)
    predictor = predictor_of(model)
    position = predictor.layout.position
    own = predictor.method.scorer(predictor.layout.network)(position[second])
    own, scores = own[position[first], np.arange(len(first))], model.score(pairs)
    expected = own / (1 - own) * plain_factors(model.network)[first, second]
    np.testing.assert_allclose(scores / (1 - scores), expected, rtol=1e-3)
    assert model.predict(top=1)[0].score == scores.max()
    assert model.score([links[0]])[0] == 1


def test_explain_names_the_similar_proteins(model):
    source, target, score = model.predict(nodes=["p60"], per_node=1)[0]
    why = model.explain(source, target)
    assert why.score == pytest.approx(score)
    assert why.sequences.method_score == 0
    ends = model.network.index(source), model.network.index(target)
    assert why.sequences.factor == pytest.approx(plain_factors(model.network)[ends], rel=1e-4)
    assert all(
        tuple(sorted((link.similar, target))) in families()[0] for link in why.sequences.links
    )
    best = why.sequences.links[0]
    assert int(best.similar[1:]) % 6 == 0
    assert f"{best.similar} is like p60" in repr(why)
    assert json.loads(json.dumps(why.to_dict()))["sequences"]["links"][0] == best._asdict()
    assert model.explain(*model.predict(top=1)[0][:2]).rank == 1
    assert model.explain(*families()[0][0]).sequences.method_score > 0


def test_outcomes_adjust_the_weight_of_sequences(model):
    first, second, pairs = (part[::3] for part in candidates(model.network))
    factors = plain_factors(model.network)[first, second]
    slopes = []
    for is_confirmed in (factors > np.median(factors), factors < np.median(factors)):
        results = [(*pair, bool(ok)) for pair, ok in zip(pairs, is_confirmed, strict=True)]
        learned = model.learn(results)
        slopes.append(predictor_of(learned).learning.effects.slopes[1])
    assert slopes[0] > 0 > slopes[1]
    source, target, score = learned.predict(top=1)[0]
    assert learned.explain(source, target).score == pytest.approx(score)


@pytest.mark.parametrize("learns", [False, True])
def test_a_saved_or_updated_model_keeps_its_sequences(model, learns, tmp_path):
    if learns:
        model = model.learn(
            [(*link[:2], i % 2 == 0) for i, link in enumerate(model.predict(top=9))]
        )
    model.save(tmp_path / "m.qlp")
    loaded = qlp.load(tmp_path / "m.qlp")
    assert list(loaded.predict(top=30)) == list(model.predict(top=30))
    grown = loaded.update([("p60", "p01"), ("new", "p02")])
    ends = grown.network.index("p61"), grown.network.index("p00")
    factor = grown.explain("p61", "p00").sequences.factor
    assert factor == pytest.approx(plain_factors(grown.network)[ends], rel=1e-4)
    with pytest.warns(UserWarning, match="2 of the 66 nodes"):
        without = loaded.update([("p60", "p01")], features={"p00": [1.0], "p01": [2.0]})
    assert without.explain(*without.predict(top=1)[0][:2]).sequences is None


def test_a_checkpoint_resumes_and_knows_its_sequences(tmp_path):
    links, text = families()
    first = list(qlp.predict(network_of(links, text), checkpoint=tmp_path))
    assert list(qlp.predict(network_of(links, text), checkpoint=tmp_path, threads=1)) == first
    header, sequence, rest = text.split("\n", 2)
    with pytest.raises(qlp.QlpError, match="checkpoint"):
        qlp.predict(network_of(links, f"{header}\n{sequence[::-1]}\n{rest}"), checkpoint=tmp_path)


def test_evaluate_measures_the_lifted_scores():
    links, text = families()
    test = [link for link in links if {"p00", "p03"} & set(link)]
    network = network_of([link for link in links if link not in test], text)
    lifted, walk = (
        qlp.evaluate(network, [method], test=test).best.auc_roc.mean
        for method in ("auto", "nqlp-odd")
    )
    assert walk < 0.5 < 0.7 < lifted


def test_the_command_takes_fasta(tmp_path):
    links, text = families()
    (tmp_path / "links.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in links))
    (tmp_path / "proteins.fasta").write_text(text)
    source = tmp_path / "links.tsv", "--features", tmp_path / "proteins.fasta"
    outcome = run("explain", *source, "p60", "p01")
    assert not outcome.status
    assert "is like p60" in outcome.out
    assert not run("predict", *source, "--report", tmp_path / "page.html").status

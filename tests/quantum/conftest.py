import networkx as nx
import numpy as np
import pytest
from reference import amplitudes, dense
from scipy import stats
from typer.testing import CliRunner

import qlp
from qlp.cli.main import app


@pytest.fixture(scope="session")
def kite():
    """Six nodes, so not a power of two, with no symmetry and a triangle."""
    return qlp.read_network(nx.Graph(["ab", "bc", "cd", "de", "bd", "ef"]))


@pytest.fixture(scope="session")
def exact():
    """The probability of each outcome from one start node, by parity and node."""

    def probabilities(network, walk, start):
        columns = [
            amplitudes(dense(network), parity, walk.time, walk.normalised)[:, network.index(start)]
            for parity in ("even", "odd")
        ]
        return np.array(columns) ** 2

    return probabilities


@pytest.fixture(scope="session")
def fit():
    """The p-value of counts under their probabilities, with rare outcomes pooled."""

    def p_value(counts, probabilities):
        counts = np.asarray(counts, dtype=float)
        expected = np.asarray(probabilities) / np.sum(probabilities) * counts.sum()
        pooled = expected < 5
        pooled[np.argmin(np.where(pooled, np.inf, expected))] = True
        bins = [np.append(part[~pooled], part[pooled].sum()) for part in (counts, expected)]
        return stats.chisquare(*bins).pvalue

    return p_value


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder. Errors propagate."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        result = CliRunner().invoke(app, line, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    return command

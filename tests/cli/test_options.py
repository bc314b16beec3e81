"""The flags and their help follow the library."""

import re
from dataclasses import fields
from inspect import signature

from commands import run

import qlp
from qlp.io.files import FORMATS
from qlp.io.options import NetworkOptions
from qlp.methods.catalog import METHODS


def help_of(command):
    return " ".join(re.sub(r"\x1b\[[\d;]*m|│", " ", run(command, "--help").out).split())


def test_read_network_takes_the_declared_options():
    _, *keywords = signature(qlp.read_network).parameters.values()
    declared = {option.name: option.default for option in fields(NetworkOptions)}
    assert {keyword.name: keyword.default for keyword in keywords} == declared


def test_the_help_names_every_method_and_format():
    shown = help_of("predict")
    for name, entry in METHODS.items():
        assert f"{name}: {entry.summary}" in shown
    assert set(FORMATS) <= set(re.findall(r"[\w-]+", shown))


def test_an_option_that_is_an_iterator_can_be_used_twice(tmp_path):
    (tmp_path / "pairs.csv").write_text("u,v,split\n0,9,test\n0,14,train\n")
    file = qlp.PairFile(tmp_path / "pairs.csv", where=iter(["split=test"]))
    model = qlp.fit("example:karate", "cn")
    assert model.score(file).tolist() == model.score(file).tolist() == [1]


def test_the_help_has_the_common_options_first():
    shown = help_of("predict")
    flags = ["--top K", "--report", "--node-list", "--weighted", "--encoding", "--threads"]
    places = [shown.index(flag) for flag in flags]
    assert places == sorted(places)


def test_a_slow_tuning_says_how_to_skip_it(monkeypatch, tmp_path):
    def has_hint(*arguments):
        return "qlp fit" in run("predict", *arguments).err

    assert not has_hint("example:karate")
    monkeypatch.setattr("qlp.cli.predict._LINKS_OF_SLOW_TUNING", 78)
    assert has_hint("example:karate")
    assert not has_hint("example:karate", "-m", "ra")
    qlp.fit("example:karate").save(tmp_path / "karate.qlp")
    assert not has_hint(tmp_path / "karate.qlp")

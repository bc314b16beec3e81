"""The site builds, and its reference has every public name, member and flag."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main
from bs4 import BeautifulSoup
from test_interface import members, nested

import qlp
from qlp.cli.main import app

DOCS = Path(__file__).resolve().parents[1] / "docs"
COMMANDS = typer.main.get_command(app).commands


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "sphinx", "--quiet", DOCS, folder], check=True)
    return {
        page.relative_to(folder).as_posix(): BeautifulSoup(page.read_bytes(), "html.parser")
        for page in folder.rglob("*.html")
    }


def test_every_public_name_and_member_is_described(site):
    page = site["reference/python.html"]

    def description(name):
        entry = page.find("dt", id=name)
        return entry.find_next_sibling("dd") if entry else None

    def is_described(name):
        return description(name) is not None and bool(description(name).get_text().strip())

    assert [name for name in qlp.__all__ if not is_described(f"qlp.{name}")] == []
    public = {f"qlp.{name}": getattr(qlp, name) for name in qlp.__all__}
    held = {f"{kind.__module__}.{kind.__name__}": kind for kind in nested().values()}
    missing = []
    for name, kind in (public | held).items():
        if not isinstance(kind, type):
            continue
        # An argument of the constructor that is kept as an attribute is described once.
        fields = description(name).find("dl", class_="field-list", recursive=False)
        arguments = [word.get_text() for word in fields.select("strong")] if fields else []
        for line in members("", kind):
            member = line.partition("(")[0].rpartition(".")[2]
            if member not in arguments and not is_described(f"{name}.{member}"):
                missing.append(f"{name}.{member}")
    assert missing == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_described(name, site):
    page = site["reference/commands.html"]
    own = page.find("section", id=f"qlp-{name}")
    rows = own.select("tbody tr")
    for sentence in own.select(":scope > p:has(a)"):
        other = page.find("section", id=sentence.a["href"].removeprefix("#"))
        title = sentence.get_text().partition(":")[0]
        rows += other.find("th", string=title).find_parent("table").select("tbody tr")
    described = {
        word.get_text()
        for names, meaning in (row.select("td") for row in rows)
        if meaning.get_text().strip()
        for word in names.select("code")
    }
    for option in COMMANDS[name].params:
        is_argument = option.param_type_name == "argument"
        words = [option.metavar] if is_argument else [*option.opts, *option.secondary_opts]
        assert set(words) <= described


def test_formulas_are_rendered_and_nothing_is_loaded_from_the_network(site):
    assert any(page.find("math") for page in site.values())
    for name, page in site.items():
        loaded = [tag.get("src") or tag.get("href") for tag in page.select("[src], link[href]")]
        assert [address for address in loaded if re.match(r"(\w+:)?//", address)] == [], name

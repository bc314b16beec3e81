"""The examples of the README and the docs run, and print what they show."""

import doctest
import gzip
import io
import re
import shlex
import signal
import sys
from pathlib import Path

import pytest

from qlp.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
ALL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LENIENT = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# The files that pages tell their readers to download, and their copies among the real networks.
DOWNLOADS = {
    "HuRI.tsv": "paper/HuRI.tsv.gz",
    "symbols.txt": "other/HuRI_Supplementary_Table_2.txt.gz",
}


class Terminal(io.StringIO):
    """Standard output as a terminal, writing to the same screen as standard error."""

    def __init__(self, screen):
        super().__init__()
        self.write = screen.write

    def isatty(self):
        return True


def run_command(line, monkeypatch):
    screen = io.StringIO()
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", lambda *_: None)
        patch.setattr(sys, "argv", shlex.split(line))
        patch.setattr(sys, "stdout", Terminal(screen))
        patch.setattr(sys, "stderr", screen)
        with pytest.raises(SystemExit) as ending:
            main()
    return ending.value.code, re.sub(r"\x1b\[\d+m", "", screen.getvalue())


def provide_files(text, request):
    """Make the files that a page has its reader download, or shows after "`name.txt`:"."""
    for name in re.findall(r"^curl .*-o (\S+)", text, re.M):
        copy = request.getfixturevalue("data") / DOWNLOADS[name]
        Path(name).write_bytes(gzip.decompress(copy.read_bytes()))
    for name, content in re.findall(r"`([\w-]+\.\w+)`:\n\n```text\n(.*?)^```", text, re.M | re.S):
        Path(name).write_text(content)


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def has_examples(page):
    return re.search(r"^```(pycon|console)", page.read_text(), re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(has_examples, ALL)), ids=name_of)
def test_examples(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    provide_files(page.read_text(), request)
    names = {"__name__": "__main__"}
    for kind, block in re.findall(r"^```(pycon|console)\n(.*?)^```", page.read_text(), re.M | re.S):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=LENIENT).run(test, clear_globs=False).failed
            )
            names = test.globs
            continue
        for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)[1:]:
            line, _, shown = example.partition("\n")
            status, printed = run_command(line, monkeypatch)
            assert status == (2 if "Error:" in shown else 0), printed
            if shown.strip():
                assert doctest.OutputChecker().check_output(shown, printed, LENIENT), printed


@pytest.mark.parametrize("page", ALL, ids=name_of)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]

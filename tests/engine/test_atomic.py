"""Every path that is written may start with ``~``."""

import pytest

import qlp
from qlp.atomic import check_writable, write_text

LINKS = [(1, 2), (2, 3), (3, 4)]


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "home"
    folder.mkdir()
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    monkeypatch.chdir(tmp_path)
    return folder


def test_a_model_is_saved_where_it_is_loaded_from(home):
    model = qlp.fit(LINKS, "ra")
    model.save("~/m.qlp")
    assert (home / "m.qlp").is_file()
    assert list(qlp.load("~/m.qlp").predict()) == list(model.predict())


def test_lists_and_checkpoints_go_to_the_home_folder(home):
    qlp.predict(LINKS, "ra", checkpoint="~/saved").save("~/links.tsv")
    assert (home / "saved" / "checkpoint.json").is_file()
    assert (home / "links.tsv").read_text().startswith("source\ttarget")
    assert [path.name for path in home.parent.iterdir()] == ["home"]


def test_the_home_folder_is_refused_as_a_file(home):
    with pytest.raises(qlp.QlpError, match="it is a folder"):
        check_writable("~")


def test_a_name_of_no_user_stays_as_it_is(home):
    write_text("~draft.txt", "text")
    assert (home.parent / "~draft.txt").read_text() == "text"

"""A class and its attributes can be renamed without changing a job's key."""

import pytest

from qlp.engine.running import fingerprints
from qlp.engine.running.fingerprints import fingerprint, job_part


@pytest.fixture(autouse=True)
def own_register(monkeypatch):
    monkeypatch.setattr(fingerprints, "JOB_PARTS", {})


def instance(kind, **attributes):
    made = kind()
    vars(made).update(attributes)
    return made


def part(name, stored_name, *bases, **options):
    return job_part(stored_name, **options)(type(name, bases, {"__module__": "qlp.example"}))


def test_a_renamed_attribute_keeps_the_key():
    old = fingerprint(instance(part("Old", "Old"), doubt=1, size=2))
    new = part("New", "Old", renamed={"shrinkage": "doubt"})
    assert fingerprint(instance(new, shrinkage=1, size=2)) == old
    assert fingerprint(instance(new, shrinkage=2, size=1)) != old
    assert fingerprint(instance(part("New", "Old"), shrinkage=1, size=2)) != old


def test_subclasses_inherit_the_stored_names():
    base = part("Base", "Base", renamed={"shrinkage": "doubt"})
    new = part("New", "Old", base, renamed={"length": "size"})
    old = instance(part("Old", "Old"), doubt=1, size=2)
    assert fingerprint(instance(new, shrinkage=1, length=2)) == fingerprint(old)

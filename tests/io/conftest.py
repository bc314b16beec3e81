import pytest

import qlp


@pytest.fixture
def save(tmp_path):
    """Put text or bytes into a file, exactly as given."""

    def save(content, name="links.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Read a network from a file with this content."""
    return lambda content, name="links.txt", **options: qlp.read_network(
        save(content, name), **options
    )

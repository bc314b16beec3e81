import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example may wait for a kernel to compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real networks."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("QLP_DATA", default))
    if not folder.is_dir():
        reason = "the real networks are absent: set QLP_DATA to their folder"
        if os.environ.get("QLP_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder

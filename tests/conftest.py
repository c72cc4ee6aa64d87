import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("fairride", derandomize=True, deadline=None, database=None)
settings.load_profile("fairride")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """One cache for the whole run, apart from the user's."""
    root = tmp_path_factory.getbasetemp()
    shared = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    os.environ["FAIRRIDE_CACHE"] = str(shared / "cache")


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("FAIRRIDE_TEST_DATA"):
        pytest.skip("FAIRRIDE_TEST_DATA is not set")
    return Path(os.environ["FAIRRIDE_TEST_DATA"]).resolve()


@pytest.fixture(autouse=True)
def fresh_notices(monkeypatch):
    monkeypatch.delenv("FAIRRIDE_QUIET", raising=False)
    monkeypatch.setattr("fairride_gym.notices._already_said", set())

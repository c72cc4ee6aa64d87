import pytest

from tests.readers import town


@pytest.fixture(scope="session")
def roads():
    return town.network()


@pytest.fixture(autouse=True)
def audible_notices(monkeypatch):
    monkeypatch.delenv("FAIRRIDE_QUIET", raising=False)


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FAIRRIDE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"

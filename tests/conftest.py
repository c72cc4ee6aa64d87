import os
from pathlib import Path

import pytest
from hypothesis import settings

# The tests already run on every core, where the threads of BLAS and torch would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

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
    monkeypatch.setattr("fairride_gym._util.console._already_said", set())


@pytest.fixture
def two_way_street(tmp_path):
    """Settings for a street of four nodes with trips on six dates."""
    (tmp_path / "street").mkdir()
    nodes = "".join(f"{i},{-74 + i / 500},40.7\n" for i in range(4))
    edges = "".join(f"{i},{i + 1},60\n{i + 1},{i},60\n" for i in range(3))
    (tmp_path / "street/nodes.csv").write_text("node_id,lon,lat\n" + nodes)
    (tmp_path / "street/edges.csv").write_text("source,target,travel_time\n" + edges)
    trips = "".join(
        f"2020-01-0{day} 17:0{minute}:07,{3 * (minute % 2)},{3 - 3 * (minute % 2)}\n"
        for day in range(1, 7)
        for minute in range(day + 2)
    )
    (tmp_path / "trips.csv").write_text("pickup_datetime,pickup_node,dropoff_node\n" + trips)
    files = {"network": tmp_path / "street", "trips": tmp_path / "trips.csv"}
    return files | {"n_vehicles": 3, "n_periods": 20}

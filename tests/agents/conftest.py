import pytest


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

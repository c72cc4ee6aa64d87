import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from fairride_agents.parallel import Compute
from fairride_gym import InputError
from tests.helpers import make


def test_a_lost_worker_costs_no_finished_job(tmp_path):
    def square(number):
        with (tmp_path / str(number)).open("a") as attempts:
            attempts.write("x")
        if number == 11 and (tmp_path / "11").read_text() == "x":
            while not (tmp_path / "others are in").exists():
                time.sleep(0.01)
            os._exit(1)
        return number**2

    results = {}
    for index, result in Compute(2).run(square, range(12)):
        results[index] = result
        if len(results) == 11:
            (tmp_path / "others are in").touch()
    assert results == {number: number**2 for number in range(12)}
    assert [(tmp_path / str(number)).read_text() for number in range(12)] == ["x"] * 11 + ["xx"]


def test_workers_that_always_die_end_in_an_error():
    with pytest.raises(InputError, match="keep dying"):
        list(Compute(2).run(lambda _: os._exit(1), [1, 2]))


def test_an_error_in_a_job_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(Compute(2).run(lambda number: 1 / number, [1, 0]))


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's memory maps")
def test_eight_workers_hold_one_copy_of_the_table(tmp_path):
    def wait_for_all(stage, number):
        (tmp_path / f"{stage}-{number}").touch()
        while len(list(tmp_path.glob(f"{stage}-*"))) < 8:
            time.sleep(0.05)

    def share_of_table(number):
        import fairride_gym

        table = fairride_gym.FairRideEnv().scenario.network.travel_times.to_from
        table.max()  # touches every page
        wait_for_all("mapped", number)
        (region,) = (m for m in psutil.Process().memory_maps() if "travel-times" in m.path)
        wait_for_all("measured", number)
        return region.rss / table.nbytes, region.pss / table.nbytes

    make()  # builds the table
    resident, share = zip(*dict(Compute(8).run(share_of_table, range(8))).values(), strict=True)
    assert min(resident) >= 1
    assert sum(share) < 1.05


def test_a_two_node_ray_cluster_gives_the_same_results(tmp_path):
    pytest.importorskip("ray")
    pytest.importorskip("stable_baselines3")
    # Ray probes outside addresses, so it runs where there is nothing but loopback.
    isolated = ["unshare", "--net", "--map-root-user"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs a network namespace")
    script = Path(__file__).with_name("on_two_ray_nodes.py")
    done = subprocess.run(
        [*isolated, sys.executable, script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "same results, and nothing finished ran twice"

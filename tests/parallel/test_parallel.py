import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest
from loky.backend.utils import _format_exitcodes

from fairride_agents.parallel import Compute
from fairride_agents.parallel.processes import explain_loss
from fairride_gym import InputError
from tests.helpers import make


def test_a_lost_worker_costs_no_finished_job(tmp_path, capsys):
    def square(number):
        with (tmp_path / str(number)).open("a") as attempts:
            attempts.write("x")
        if number == 11 and (tmp_path / "11").read_text() == "x":
            while not (tmp_path / "others are in").exists():
                time.sleep(0.01)
            os._exit(7)
        return number**2

    results = {}
    for index, result in Compute(2).run(square, range(12)):
        results[index] = result
        if len(results) == 11:
            (tmp_path / "others are in").touch()
    assert results == {number: number**2 for number in range(12)}
    assert [(tmp_path / str(number)).read_text() for number in range(12)] == ["x"] * 11 + ["xx"]
    assert re.search(r"a worker died, so 1 .*exit code 7.*--workers 1", capsys.readouterr().err)


def test_workers_that_always_die_end_in_an_error():
    with pytest.raises(InputError, match=r"keep dying.*lack of memory. Use fewer"):
        list(Compute(2).run(lambda _: os.kill(os.getpid(), signal.SIGKILL), [1, 2]))


@pytest.mark.parametrize(
    ("codes", "cause"),
    [([-11], "compiled code (SIGSEGV)"), ([-15], "Another program"), ([], "crashed or ran out")],
)
def test_other_ways_for_a_worker_to_die_are_told_apart(codes, cause):
    assert cause in explain_loss(RuntimeError(_format_exitcodes(codes)))


def test_a_worker_that_grows_is_not_restarted(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "1e6")  # for loky's 300 MB
    held = []

    def grow(_):
        held.append(b"x" * 10_000_000)
        time.sleep(0.6)  # loky measures once a second
        return len(held)

    assert max(dict(Compute(2).run(grow, range(8))).values()) >= 4


ORPHANS = """
import os, time
from fairride_agents.parallel import Compute

def work(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(100)

list(Compute(2).run(work, [1, 2]))
"""


def test_workers_end_with_a_killed_parent():
    with subprocess.Popen([sys.executable, "-c", ORPHANS], stdout=subprocess.PIPE) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.kill()
        try:
            parent.communicate(timeout=60)  # the output ends when all who hold it have ended
        except subprocess.TimeoutExpired:
            for worker in workers:
                worker.kill()
            pytest.fail("the workers lived on")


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

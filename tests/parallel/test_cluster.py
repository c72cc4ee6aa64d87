"""Ray: a real cluster on loopback, and a mock for the failures that are slow to bring about."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import cloudpickle
import pytest

from fairride_agents.parallel import Compute
from fairride_agents.parallel.cluster import checked_call
from fairride_gym import InputError

errors = pytest.importorskip("ray.exceptions")


@pytest.fixture
def ray(monkeypatch):
    """A cluster of no nodes, on which every job ends at once."""
    fake = mock.MagicMock(exceptions=errors)
    fake.wait.side_effect = lambda running, timeout: (running[:1], running[1:])
    monkeypatch.setitem(sys.modules, "ray", fake)
    return fake


def run_one_job():
    return list(Compute(ray="127.0.0.1:6379").run(abs, [1]))


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (errors.WorkerCrashedError(), "lost its Ray worker 4 times.*--workers 1"),
        (errors.OutOfMemoryError("killed"), "out of memory.*--num-cpus"),
        (errors.NodeDiedError("gone"), "node died.*ray status"),
        (errors.LocalRayletDiedError(), "node died.*ray status"),
    ],
)
def test_a_lost_job_is_explained(error, message, ray):
    ray.get.side_effect = error
    with pytest.raises(InputError, match=message):
        run_one_job()


def test_no_cluster_is_explained(ray):
    ray.is_initialized.return_value, ray.init.side_effect = False, ConnectionError()
    with pytest.raises(InputError, match=r"No Ray cluster answers.*ray start"):
        run_one_job()


def test_jobs_that_no_node_can_take_do_not_wait_in_silence(ray, capsys):
    ray.wait.side_effect, ray.cluster_resources.return_value = [([], []), KeyboardInterrupt], {}
    with pytest.raises(KeyboardInterrupt):
        run_one_job()
    assert "no Ray node has a CPU" in capsys.readouterr().err
    ray.cancel.assert_called_once()


def test_the_task_reaches_a_node_without_fairride(monkeypatch):
    sent = cloudpickle.dumps(checked_call())
    for name in [name for name in sys.modules if name.startswith("fairride_")]:
        monkeypatch.setitem(sys.modules, name, None)
    task = cloudpickle.loads(sent)
    with pytest.raises(ImportError, match="fairride_gym"):
        task(b"", None)


def test_a_cluster_of_two_nodes(tmp_path):
    pytest.importorskip("stable_baselines3")
    # Ray probes outside addresses, so it runs where there is nothing but loopback.
    isolated = ["unshare", "--net", "--map-root-user"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs a network namespace")
    # Apart from the user's own Ray, and short enough for the paths of its sockets.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as for_ray:
        done = subprocess.run(
            [*isolated, sys.executable, Path(__file__).with_name("on_two_ray_nodes.py")],
            cwd=tmp_path,
            env=os.environ | {"RAY_TMPDIR": for_ray},
            capture_output=True,
            text=True,
            timeout=400,
        )
    assert done.returncode == 0, done.stderr
    assert "all is well" in done.stdout.splitlines()

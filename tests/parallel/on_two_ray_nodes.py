"""Run by test_cluster.py, inside a network namespace of its own."""

import contextlib
import fcntl
import io
import os
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

assert not Path("/proc/net/route").read_text().splitlines()[1:], "this must not have a network"
SET_INTERFACE_FLAGS, UP_AND_RUNNING = 0x8914, 0x41
with socket.socket() as control:
    fcntl.ioctl(control, SET_INTERFACE_FLAGS, struct.pack("16sH14x", b"lo", UP_AND_RUNNING))
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

os.environ["RAY_AUTH_TOKEN"] = "of-this-test"  # or Ray would write one to the home folder

import ray  # noqa: E402
from ray.cluster_utils import Cluster  # noqa: E402

from fairride_agents import evaluate, train_seeds  # noqa: E402
from fairride_agents.cli import main  # noqa: E402
from fairride_agents.outputs import write_csv  # noqa: E402
from fairride_agents.parallel import Compute  # noqa: E402
from fairride_agents.training.run_folder import Checkpoint  # noqa: E402
from fairride_gym import InputError  # noqa: E402

HERE, SETTINGS = Path.cwd(), {"n_periods": 6, "n_vehicles": 80, "demand_scale": 0.1}
NODE = {"num_cpus": 1, "object_store_memory": 100_000_000}
# By default Ray takes 15 s and more to call a node dead. A slow node still has 10 s to answer.
QUICK_CHECKS = {"health_check_period_ms": 200, "health_check_failure_threshold": 3}
HEAD = {"include_dashboard": False, "no_monitor": True, "_system_config": QUICK_CHECKS}


def a_wrong_token_is_refused(address):
    join = f"from fairride_agents.parallel import Compute; next(Compute(ray={address!r})"
    command = [sys.executable, "-c", f"{join}.run(abs, [1]))"]
    env = os.environ | {"RAY_AUTH_TOKEN": "another"}
    error = subprocess.run(command, env=env, capture_output=True, text=True).stderr
    assert f"InputError: The Ray cluster at {address!r} refused the login" in error, error


def other_versions_are_refused(address):
    with (
        mock.patch("ray.__version__", "2.0.0"),
        pytest.raises(InputError, match=r"other versions.*Ray: 2\.\d\d.*Ray: 2\.0\.0"),
    ):
        list(Compute(ray=address).run(abs, [1]))
    with (
        mock.patch("fairride_gym.__version__", "0.9"),
        pytest.raises(InputError, match=r"has fairride_gym .*, not 0\.9\). Install the same"),
    ):
        list(Compute(ray=address).run(abs, [1]))


def evaluation_is_the_same(address):
    flags = [f"--set={name}={value}" for name, value in SETTINGS.items()]
    assert main(["evaluate", "--episodes=2", "--out=ray", f"--ray={address}", *flags]) == 0
    rows = evaluate(episodes=2, **SETTINGS).rows()
    write_csv(HERE / "local.csv", rows)
    assert (HERE / "ray/episodes.csv").read_bytes() == (HERE / "local.csv").read_bytes()
    in_cities = {"env": "FairRide-Cities-v0", "episodes": 2, "baselines": False, "n_periods": 4}
    assert evaluate(1, ray=address, **in_cities).rows() == evaluate(1, **in_cities).rows()


def training_is_the_same(address):
    training = SETTINGS | {"steps": 150, "executor": "welfare"}  # two updates
    train_seeds([0, 1], out="ray-runs", ray=address, **training)
    train_seeds([0, 1], out="local-runs", workers=1, **training)
    for seed in ("seed-0", "seed-1"):
        runs = (Checkpoint.read(HERE / place / seed).arrays for place in ("ray-runs", "local-runs"))
        np.testing.assert_equal(*runs)


def a_dead_node_costs_no_finished_job(cluster, second):
    def where(number):
        with (HERE / f"job-{number}").open("a") as attempts:
            attempts.write("x")
        time.sleep(0.2)
        return ray.get_runtime_context().get_node_id()

    nodes, before_the_loss = {}, []
    with contextlib.redirect_stderr(io.StringIO()) as said:
        for index, node_id in Compute(ray=cluster.address).run(where, range(12)):
            nodes[index] = node_id
            if not before_the_loss and len(set(nodes.values())) == 2:
                before_the_loss = list(nodes)
                cluster.remove_node(second, allow_graceful=False)
    assert sorted(nodes) == list(range(12))
    assert {(HERE / f"job-{number}").read_text() for number in before_the_loss} == {"x"}
    assert "died, so its unfinished jobs go to the others" in said.getvalue()


cluster = Cluster(initialize_head=True, head_node_args=NODE | HEAD)
try:
    second = cluster.add_node(**NODE)
    a_wrong_token_is_refused(cluster.address)
    other_versions_are_refused(cluster.address)
    evaluation_is_the_same(cluster.address)
    training_is_the_same(cluster.address)
    a_dead_node_costs_no_finished_job(cluster, second)
    print("all is well")
finally:
    ray.shutdown()
    cluster.shutdown()

"""Run by test_parallel.py, inside a network namespace of its own."""

import fcntl
import os
import socket
import struct
import time
from pathlib import Path

import numpy as np

assert not Path("/proc/net/route").read_text().splitlines()[1:], "this must not have a network"
SET_INTERFACE_FLAGS, UP_AND_RUNNING = 0x8914, 0x41
with socket.socket() as control:
    fcntl.ioctl(control, SET_INTERFACE_FLAGS, struct.pack("16sH14x", b"lo", UP_AND_RUNNING))
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import ray  # noqa: E402
from ray.cluster_utils import Cluster  # noqa: E402

from fairride_agents import evaluate, train_seeds  # noqa: E402
from fairride_agents.cli import main  # noqa: E402
from fairride_agents.parallel import Compute  # noqa: E402
from fairride_agents.training.run_folder import Checkpoint  # noqa: E402

here, settings = Path.cwd(), {"n_periods": 6, "n_vehicles": 80, "demand_scale": 0.1}
node = {"num_cpus": 1, "object_store_memory": 100_000_000}
cluster = Cluster(initialize_head=True, head_node_args=node | {"include_dashboard": False})
try:
    second = cluster.add_node(**node)
    flags = [f"--set={name}={value}" for name, value in settings.items()]
    assert main(["evaluate", "--episodes=3", "--out=ray", f"--ray={cluster.address}", *flags]) == 0
    evaluate(episodes=3, **settings).save("local")
    assert (here / "ray/episodes.csv").read_bytes() == (here / "local/episodes.csv").read_bytes()

    training = settings | {"steps": 1000, "executor": "welfare"}
    train_seeds([0, 1], out="ray-runs", ray=cluster.address, **training)
    train_seeds([0, 1], out="local-runs", workers=1, **training)
    for seed in ("seed-0", "seed-1"):
        runs = (Checkpoint.read(here / place / seed).arrays for place in ("ray-runs", "local-runs"))
        np.testing.assert_equal(*runs)

    def where(number):
        with (here / f"job-{number}").open("a") as attempts:
            attempts.write("x")
        time.sleep(0.3)
        return ray.get_runtime_context().get_node_id()

    nodes, before_the_loss = {}, []
    for index, node_id in Compute(ray=cluster.address).run(where, range(20)):
        nodes[index] = node_id
        if not before_the_loss and len(set(nodes.values())) == 2:
            before_the_loss = list(nodes)
            cluster.remove_node(second, allow_graceful=False)
    assert sorted(nodes) == list(range(20))
    assert {(here / f"job-{number}").read_text() for number in before_the_loss} == {"x"}
    print("same results, and nothing finished ran twice")
finally:
    ray.shutdown()
    cluster.shutdown()

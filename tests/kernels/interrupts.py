"""Sends real SIGINTs to child processes that play episodes, and counts how each ends.

python -m tests.kernels.interrupts 2000
"""

import collections
import itertools
import json
import os
import random
import signal
import sys
import time
import traceback
import warnings

import numpy as np

from fairride_agents.dispatchers import variance_penalty
from tests.helpers import make
from tests.simulation.sweep import heaviest_first, idle_share, least_gain, to_the_unserved

RIGHT = "KeyboardInterrupt"
ENDINGS = {
    0: RIGHT,
    1: "another error",
    2: "another episode after the reset",
    -signal.SIGPROF: "no effect",
    -signal.SIGSEGV: "segmentation fault",
}


def nobody(view):
    return np.zeros(len(view.vehicles.id), bool)


def half_of_them(view):
    return np.full(len(view.weights), 0.5)


CITY = {"city": 33, "n_periods": 30}
KINDS = {
    "reassign": ("FairRide-Cities-v0", {}),
    "optimal": ("FairRide-Cities-v0", {"executor": "optimal"}),
    "welfare": ("FairRide-Cities-v0", {"executor": "welfare"}),
    "proportional": ("FairRide-v0", {"executor": "proportional", "n_vehicles": 200}),
    "published": ("FairRide-Cities-v0", {"executor": variance_penalty}),
    "own executor": ("FairRide-Cities-v0", {"executor": heaviest_first}),
    "own feature": ("FairRide-Cities-v0", {"features": {"idle": idle_share}}),
    "own rebalancer": ("FairRide-Cities-v0", {"rebalancing": to_the_unserved}),
    "own reward": ("FairRide-Cities-v0", {"reward": least_gain}),
    "pooling": ("FairRide-Cities-v0", {"pooling": True, "rider_weight": 1}),
    "learned": ("FairRide-Learned-v0", {}),
    "pair scoring": ("FairRide-Dispatch-v0", {}),
    "responses": ("FairRide-Cities-v0", {"log_off": 0.9, "acceptance": 0.8, "cancellation": 0.05}),
    "own responses": ("FairRide-Cities-v0", {"log_off": nobody, "acceptance": half_of_them}),
    "areas": ("FairRide-Spatial-v0", {"n_vehicles": 200}),
    "working day": ("FairRide-Day-v0", {"n_vehicles": 200, "start": "17:00", "n_periods": 90}),
}


def play(env, after_each_step=lambda: None):
    env.reset(seed=0)
    env.action_space.seed(0)
    action = env.action_space.sample()
    while not env.step(action)[2]:
        after_each_step()
    return env.summary()


def be_interrupted(env, expected, say_started):
    """In the child: the code of one of the `ENDINGS`."""
    signal.setitimer(signal.ITIMER_PROF, 3)  # ends a child that plays on
    steps_left = itertools.count(random.randrange(60), -1)

    def say_when():  # after a random step, however busy the machine is
        if next(steps_left) == 0:
            os.write(say_started, b".")

    try:
        while True:
            play(env, say_when)
    except KeyboardInterrupt:
        return 0 if play(env) == expected else 2


def interrupt(env, expected):
    started, say_started = os.pipe()
    child = os.fork()
    if child == 0:
        code = 1
        try:
            code = be_interrupted(env, expected, say_started)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)
    os.close(say_started)
    os.read(started, 1)
    time.sleep(random.uniform(0.001, 0.01))
    os.kill(child, signal.SIGINT)
    os.close(started)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return ENDINGS.get(code, f"exit code {code}")


def main(count):
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    endings = {}
    for kind, (env_id, settings) in KINDS.items():
        env = make(env_id, **CITY | settings).unwrapped
        expected = play(env)
        share = -(-count // len(KINDS))
        endings[kind] = collections.Counter(interrupt(env, expected) for _ in range(share))
    print(json.dumps(endings, indent=1))


if __name__ == "__main__":
    main(int(sys.argv[1]))

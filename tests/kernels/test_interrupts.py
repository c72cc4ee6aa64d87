"""Ctrl-C ends in KeyboardInterrupt wherever it lands, and the env can be reset afterwards."""

import contextlib
import json
import os
import signal
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from fairride_gym._util.jit import kernel
from fairride_gym.matching.graph import Edges
from fairride_gym.matching.hungarian import most_efficient
from tests.helpers import SMALL, make, run_python

ROOT = Path(__file__).parents[2]


@contextlib.contextmanager
def at_each_python_call(act):
    sys.setprofile(lambda frame, event, _: event == "call" and act(frame.f_code.co_name))
    try:
        yield
    finally:
        sys.setprofile(None)


def test_no_python_code_runs_inside_a_kernel_for_ctrl_c_to_land_in():
    env = make(**SMALL).unwrapped
    env.reset(seed=0)
    batch = env.dispatcher.state.batch
    read_the_edges = type(batch).edges.fget
    edges = Edges(np.array([0, 1], np.uint32), np.zeros(1, np.uint32), np.ones(1), np.ones(1))
    most_efficient(edges, 1)
    read_the_edges(batch)

    called = []
    with at_each_python_call(called.append):
        optimum = most_efficient(edges, 1)
        field = read_the_edges(batch)
    the_kernels = {"most_efficient", "<lambda>"}  # which Numba reports as if they were Python
    assert set(called) - the_kernels == {"__exit__", "at_each_python_call"}
    assert optimum.vehicles.partner.tolist() == [0]
    assert isinstance(field, Edges)


def test_ctrl_c_while_compiling_is_not_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    increment = kernel(lambda value: value + 1)

    def interrupt_llvm(name):
        if name == "_object_compiled_hook":
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), at_each_python_call(interrupt_llvm):
            increment(1)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert increment(1) == 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the children are forked")
def test_real_signals_end_in_keyboard_interrupt():
    endings = json.loads(run_python("-m", "tests.kernels.interrupts", "60", cwd=ROOT).stdout)
    assert {ending for counts in endings.values() for ending in counts} == {"KeyboardInterrupt"}

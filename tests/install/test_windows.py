"""What differs on Windows, imitated: its code page, its default encoding and its quoting."""

import ast
import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairride_agents.cli import main
from fairride_gym._util.console import SPELLINGS, spell_missing_symbols, typed
from tests.helpers import run_python

ROOT = Path(__file__).parents[2]
SCRIPT = """
import gymnasium as gym
from fairride_agents import FixedLambda, evaluate

small = {"n_periods": 3, "n_vehicles": 30, "demand_scale": 0.1}
print(evaluate([FixedLambda(0), FixedLambda(1)], episodes=2, baselines=False, **small))
env = gym.make("FairRide-v0", render_mode="ansi", **small)
env.reset(seed=0)
env.step([1.0])
print(env.render())
"""


def redirect(monkeypatch, name, errors="strict"):
    """Make sys.stdout or sys.stderr a cp1252 pipe, and return a function that reads it."""
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", errors, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode("cp1252")


def nodes_of(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path.name, node


def test_a_script_prints_its_results_to_a_cp1252_pipe():
    windows = os.environ | {"PYTHONIOENCODING": "cp1252:surrogateescape"}
    printed = run_python("-c", SCRIPT, env=windows, encoding="cp1252").stdout
    assert "| lambda = 1 " in printed
    assert "lambda so far    |# " in printed
    assert "±" in printed  # what the code page has stays


def test_the_command_prints_any_character(monkeypatch, two_way_street, tmp_path):
    out, err = redirect(monkeypatch, "stdout"), redirect(monkeypatch, "stderr")
    assert main(["--help"]) == 0
    assert "train a lambda-controller" in out()
    assert main(["check", f"--network={two_way_street['network'].rename(tmp_path / 'Łódź')}"]) == 0
    assert r"\u0141ód\u017a: 4 nodes" in out()
    assert main(["evaluate", "--controller=1.5"]) == 1
    assert "lambda" in err()


def test_a_programs_own_characters_are_handled_as_it_chose(monkeypatch):
    redirect(monkeypatch, "stdout")
    err = redirect(monkeypatch, "stderr", "replace")
    spell_missing_symbols()
    spell_missing_symbols()
    print("λ北λ", end="", file=sys.stderr)
    assert err() == "lambda?lambda"
    with pytest.raises(UnicodeEncodeError):
        print("北")


def test_each_of_our_symbols_has_a_spelling():
    nodes = list(nodes_of("fairride_gym", "agents", "examples"))
    keys = (key for _, node in nodes if isinstance(node, ast.Dict) for key in node.keys)
    # Such as the letters that LaTeX needs spelt out, which are never printed.
    looked_up = {key for key in keys if len(str(getattr(key, "value", ""))) == 1}
    unspelt = {
        (file, character)
        for file, node in nodes
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in looked_up
        for character in node.value
        if character.isprintable() and not character.isascii() and character not in SPELLINGS
    }
    assert unspelt == set()


def test_no_text_file_is_opened_in_the_default_encoding():
    place_of_encoding = {"read_text": 0, "write_text": 1, "open": 2}
    bare = [
        (file, node.lineno)
        for file, node in nodes_of("fairride_gym", "agents", "examples", "benchmarks")
        if isinstance(node, ast.Call)
        for name in [getattr(node.func, "attr", None)]  # ruff allows no built-in `open`
        if name in place_of_encoding and len(node.args) <= place_of_encoding[name]
        if "encoding" not in [keyword.arg for keyword in node.keywords]
        if name != "open" or opens_text(node)
    ]
    assert bare == []


def opens_text(call):
    """A first argument that is no literal is no mode, as in a zip archive's `open(name)`."""
    mode = call.args[0] if call.args else ast.Constant("r")
    return isinstance(mode, ast.Constant) and "b" not in mode.value


@given(st.text('a\\" '))
def test_quoting_on_windows_is_that_of_subprocess(text):
    word = f"a {text}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = typed(word)
    assert line == subprocess.list2cmdline([word])


def test_only_what_a_shell_would_act_on_is_quoted(monkeypatch):
    words = ["--network", r"C:\cities\delft", "R&D", "n=[1,2]"]
    assert shlex.split(typed(*words)) == words
    monkeypatch.setattr(sys, "platform", "win32")
    assert typed(*words) == r'--network C:\cities\delft "R&D" "n=[1,2]"'

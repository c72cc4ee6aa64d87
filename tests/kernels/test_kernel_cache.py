"""A kernel on disk is used only if it is whole, and made from today's code."""

import os
import shutil
from pathlib import Path

import pytest

import fairride_gym
from tests.helpers import run_python

SOURCES = {
    "rates.py": "RATE = 2.0\nOTHER = 0\n",
    "derived.py": "from rates import RATE\nDOUBLED = 2 * RATE\n",
    "pairs.py": """
from typing import NamedTuple
class Pair(NamedTuple):
    first: float
    second: float
""",
    "callee.py": """
from derived import DOUBLED
from fairride_gym._util.jit import inner_kernel
@inner_kernel
def scaled(value):
    return DOUBLED * value
""",
    "caller.py": """
import callee
from fairride_gym._util.jit import kernel
@kernel
def total(pair):
    return callee.scaled(pair.first) + 1
""",
}
SCRIPT = "import caller, pairs; print(caller.total(pairs.Pair(first=1.0, second=10.0)))"


class Program:
    """A few files with kernels, and a cache of its own."""

    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache"
        for name, text in SOURCES.items():
            (folder / name).write_text(text)

    def edit(self, name, old, new):
        (self.folder / name).write_text(SOURCES[name].replace(old, new))

    def run(self, **variables):
        """Its result, and whether it compiled."""
        usual = {"NUMBA_CACHE_DIR": str(self.cache), "PYTHONDONTWRITEBYTECODE": "1"}
        done = run_python("-c", SCRIPT, cwd=self.folder, env=os.environ | usual | variables)
        return float(done.stdout), "compiling the simulator" in done.stderr


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """A program's folder, and a copy of its cache after one run."""
    first = Program(tmp_path_factory.mktemp("program"))
    assert first.run() == (5, True)
    return first.folder, first.cache.rename(first.folder / "copy")


@pytest.fixture
def program(compiled):
    folder, cache = compiled
    program = Program(folder)
    shutil.copytree(cache, program.cache)
    yield program
    shutil.rmtree(program.cache)


def test_the_same_code_in_another_folder_and_on_other_lines_is_not_compiled(compiled, tmp_path):
    program = Program(tmp_path)
    shutil.copytree(compiled[1], program.cache)
    program.edit("caller.py", "@kernel", "# A comment\n@kernel")
    program.edit("rates.py", "OTHER = 0", "OTHER = 1")
    assert program.run() == (5, False)


@pytest.mark.parametrize(
    ("name", "old", "new", "result"),
    [
        ("rates.py", "2.0", "3.0", 7),
        ("callee.py", "DOUBLED * value", "DOUBLED - value", 4),
        ("pairs.py", "first: float\n    second", "second: float\n    first", 5),
    ],
    ids=["a constant two imports away", "a callee", "the order of an argument's fields"],
)
def test_a_stale_kernel_is_compiled_again(program, name, old, new, result):
    program.edit(name, old, new)
    assert program.run() == (result, True)


def cut_short(whole):
    return whole[:100]


def with_zeros_in_the_machine_code(whole):
    start = whole.find(b"\x7fELF") + 64  # past the header, on Linux
    return whole[:start] + bytes(512) + whole[start + 512 :]


@pytest.mark.parametrize("damage", [cut_short, with_zeros_in_the_machine_code])
def test_a_damaged_kernel_is_compiled_again_and_replaced(program, damage):
    path = max(program.cache.rglob("*.*"), key=lambda each: each.stat().st_size)
    path.write_bytes(damage(path.read_bytes()))
    assert program.run() == (5, True)
    assert program.run() == (5, False)


def test_a_kernels_path_is_short_enough_for_windows(program):
    paths = [path.relative_to(program.cache) for path in program.cache.rglob("*")]
    assert max(len(str(path)) for path in paths) < 40


def test_kernels_go_beside_the_source_without_a_home_and_else_nowhere(tmp_path):
    program = Program(tmp_path)
    copy = program.folder / "fairride_gym"
    source = Path(fairride_gym.__file__).parent
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in place of a folder stops even root, whom permissions do not.
    a_file = str(program.folder / "rates.py")
    homeless = {"NUMBA_CACHE_DIR": "", "HOME": a_file, "XDG_CACHE_HOME": a_file}
    assert program.run(**homeless) == (5, True)
    assert program.run(**homeless) == (5, False)
    shutil.rmtree(copy / "__pycache__")
    (copy / "__pycache__").touch()
    assert program.run(**homeless) == (5, True)

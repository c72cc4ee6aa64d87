"""The manual is run and checked against the code."""

import ast
import dataclasses
import importlib
import re
from pathlib import Path

import gymnasium as gym
import pytest

from fairride_agents import benchmark
from fairride_gym import Config
from tests.helpers import SMALL, finish, make, run_python

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
NOT_RUN = ("your-city.md", "benchmark.md")  # one needs a user's files; the other is an example
# The first needs its own virtualenv, and the others have tests of their own.
RUN_ELSEWHERE = (
    "rllib_ppo.py",
    "sb3_on_real_trips.py",
    "own_feature.py",
    "enter_the_benchmark.py",
    "plain_sb3.py",
    "td_dispatcher.py",
    "sb3_dispatcher.py",
    "torchrl_rollout.py",
    "minari_dataset.py",
)
NEEDS = {"multi_objective.py": "mo_gymnasium", "record_video.py": "moviepy"}  # in no `test` extra
# A line of what each example prints.
PRINTS = {
    "allow_for_cancellations.py": r"gain in mean_utility: \+\d",
    "leave_with_the_market.py": r"By the market's pay, [1-9]\d% of the drivers left",
    "evaluate.py": r"pretrained against mine: (better|worse|cannot tell)",
    "make_and_step.py": r"λ = 1.0: mean \d{4} s, worst driver \d{4} s",
    "multi_objective.py": r"mean driver \d+\.\d, worst \d+\.\d",
    "nearest_vehicle.py": r"\| nearest vehicle +\| \d,\d{3} \|",
    "own_rebalancer.py": r"\| mine +\| \d,\d{3} \|",
    "own_executor.py": r"return \d\d\.\d, worst 5% \d+ s",
    "record_video.py": r"The video .* is in videos",
    "train.py": r"after 3,840 steps: validation welfare \d{4}",
}


def python_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def table(page, first_row, after=""):
    """The rows of the table that starts with `first_row`, as lists of cells without backticks.

    A row that begins with several names is repeated for each.
    """
    text = (ROOT / "docs" / page).read_text("utf-8")
    text = text[text.index(after) :]
    lines = text[text.index(f"\n| `{first_row}`") + 1 :].split("\n\n")[0].splitlines()
    rows = [[cell.strip().replace("`", "") for cell in line.split("|")[1:-1]] for line in lines]
    return [[name, *rest] for names, *rest in rows for name in names.split(", ")]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if python_in(page) and page.name not in NOT_RUN],
    ids=lambda page: page.name,
)
def test_the_python_in_a_page_runs(page, tmp_path):
    (tmp_path / "page.py").write_text(python_in(page), "utf-8")
    assert "Warning" not in run_python("page.py", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    "name",
    sorted({path.name for path in ROOT.glob("examples/*.py")} - set(RUN_ELSEWHERE)),
)
def test_an_example_runs(name, tmp_path):
    if name in NEEDS:
        pytest.importorskip(NEEDS[name])
    assert re.search(PRINTS[name], run_python(ROOT / "examples" / name, cwd=tmp_path).stdout)


def test_the_plain_sb3_example_saves_a_trained_model(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    run_python(ROOT / "examples/plain_sb3.py", "3", "1", cwd=tmp_path)
    assert ppo.load(tmp_path / "ppo-3.zip").num_timesteps == 2048


def test_the_observation_table_is_the_codes():
    env = make().unwrapped
    rows = [(name, float(bound)) for name, bound, _ in table("environments.md", "time_left")]
    assert rows == list(zip(env.observation_names, env.observation_space.high, strict=True))


def test_the_relative_observations_table_is_the_codes():
    env = make(observation="relative").unwrapped
    rows = [(name, float(bound)) for name, bound, _ in table("environments.md", "log_time_left")]
    assert rows == list(zip(env.observation_names, env.observation_space.high, strict=True))[9:]


def test_the_settings_table_is_the_codes():
    firsts = ("network", "start", "max_wait", "shifts", "executor", "periods_per_step")
    rows = [row for first in firsts for row in table("environments.md", first, "## Settings")]
    documented = {name: ast.literal_eval(default) for name, default, _ in rows}
    assert documented == dataclasses.asdict(Config())


def test_each_ids_settings_are_the_codes():
    text = (ROOT / "docs/environments.md").read_text("utf-8")
    sections = re.findall(r"### (FairRide\S+)\n.*?\*\*Settings:\*\*(.*?)\n\n", text, re.DOTALL)
    documented = {
        env_id: eval(f"dict({', '.join(re.findall('`(.*?)`', settings))})")
        for env_id, settings in sections
    }
    for env_id, settings in sections:
        if base := re.search(r"those of (\S+),", settings):
            documented[env_id] = documented[base[1]] | documented[env_id]
    assert documented == {i: spec.kwargs for i, spec in gym.registry.items() if "FairRide" in i}


def test_the_info_and_summary_tables_are_the_codes():
    env = make(**SMALL)
    env.reset(seed=0)
    info = finish(env)[-1][4]
    assert [row[0] for row in table("environments.md", "lambda")] == list(info)
    assert [row[0] for row in table("environments.md", "efficiency")] == list(info["summary"])


def test_the_working_days_tables_are_the_codes():
    plain, day = (make(**SMALL, shifts=shifts).unwrapped for shifts in (None, "new-york"))
    rows = [(name, float(bound)) for name, bound, _ in table("environments.md", "time_of_day")]
    assert rows == list(zip(day.observation_names, day.observation_space.high, strict=True))[25:]
    plain.reset(seed=0), day.reset(seed=0)
    added = [row[0] for row in table("environments.md", "worst_area_service_rate")]
    assert [*plain.summary(), *added] == list(day.summary())


@pytest.mark.parametrize("page", ["README.md", "docs/benchmark.md"])
def test_the_benchmarks_table_is_the_stored_one(page):
    text = (ROOT / page).read_text("utf-8").replace("−", "-")
    lines = text[text.index("| Method | Score |") :].split("\n\n")[0].splitlines()
    titles, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    published = [[row[title] for title in titles] for row in benchmark().tables()[0].rows]
    assert rows == [row for row in published if page != "README.md" or row in rows]


def test_the_benchmarks_entry_is_the_example():
    example = (ROOT / "examples/enter_the_benchmark.py").read_text("utf-8")
    assert example.split('"""\n\n', 1)[1] == python_in(ROOT / "docs/benchmark.md")


def test_the_public_names_are_listed_and_documented():
    for package, names in table("compatibility.md", "fairride_gym"):
        module = importlib.import_module(package)
        assert names.split(", ") == module.__all__
        assert all(getattr(module, name).__doc__ for name in module.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_page_that_the_code_names_exists():
    folders = ("fairride_gym", "agents", "benchmarks", "examples")
    code = "".join(p.read_text("utf-8") for f in folders for p in (ROOT / f).rglob("*.py"))
    named = set(re.findall(r"docs/[\w-]+\.md", code))
    assert named
    assert {page for page in named if not (ROOT / page).exists()} == set()


def test_every_picture_is_on_a_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [p.name for p in ROOT.glob("docs/images/*") if f"images/{p.name}" not in text] == []

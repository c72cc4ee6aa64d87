"""Results load again, combine, and become tables and figures."""

import csv
import shutil
import subprocess
from pathlib import Path

import pytest

from fairride_agents import Evaluation, LowerIsBetter, Scores, evaluate
from fairride_agents.cli import main
from fairride_agents.report.tables import latex_text
from fairride_gym import InputError
from tests.helpers import SMALL

COMPATIBILITY = Path(__file__).parents[1] / "compatibility"
QUICK = {"episodes": 2, "baselines": False}
NAMES = ["a_b & 50%", "λ = 1", "=1+1", "[x] <b> #2 {$\\}~^ a--b München 東"]
METRICS = {"-few": LowerIsBetter(lambda env: len(env.utilities) < 130), "jain": "jain"}


@pytest.fixture(scope="module")
def result():
    policies = dict(zip(NAMES, [0, 1, 0.5, [0.2, 0.4, 0.6]], strict=True))
    return evaluate(policies, metrics=METRICS, fare="new-york", **QUICK, **SMALL)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("saved"))


def test_a_loaded_result_is_the_saved_one(result, folder):
    loaded = Evaluation.load(folder)
    assert (loaded.rows(), str(loaded)) == (result.rows(), str(result))
    assert loaded.figures().keys() == result.figures().keys() - {"service"}  # which needs the roads
    with pytest.raises(InputError, match="Use Evaluation"):
        Scores.load(folder)


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("episodes.csv", lambda data: data[: len(data) // 2]),
        ("episodes.csv", lambda data: b"".join(data.splitlines(keepends=True)[:-1])),
        ("episodes.csv", lambda data: data.replace(b"2000000001", b"2000000002", 1)),
        ("episodes.csv", lambda data: b""),
        ("episodes.csv", lambda data: data.replace(b"gini", b"Gini")),
        ("curves.npz", lambda data: data[:99]),
        ("evaluation.json", lambda data: data.replace(b'"played"', b'"x"')),
    ],
)
def test_a_damaged_folder_is_refused(folder, tmp_path, file, damage):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / file).write_bytes(damage((copy / file).read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        Evaluation.load(copy)


@pytest.mark.parametrize("release", ["v1_1", "v1_2"])
def test_a_folder_of_an_earlier_release_loads_whole(release):
    folder = COMPATIBILITY / release / "evaluation"
    loaded = Evaluation.load(folder)
    with (folder / "episodes.csv").open(encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    assert [
        {k: str(v or "") if k == "date" else str(v) for k, v in r.items()} for r in loaded.rows()
    ] == written
    assert loaded.starts == {"PPO": "PPO before training"}
    assert "learning" in loaded.figures()
    if release == "v1_2":
        assert len(loaded.methods["PPO"]) == 2


def test_a_result_of_1_2_combines_with_a_new_one_and_can_be_played_again(tmp_path):
    old = Evaluation.load(COMPATIBILITY / "v1_2" / "evaluation")
    new = evaluate({"new": 0.9}, old.task.env_id, **QUICK, **old.task.settings)
    both = old.combine(new)
    assert both.compare("new", "fixed") == (0, 0, 0)
    assert (both.save(tmp_path) / "controllers" / "0-1" / "controller.json").exists()


def test_combined_runs_are_as_one_run(tmp_path, capsys):
    first = evaluate({"a": 0, "b": 1}, **QUICK, **SMALL)
    second = evaluate({"b": 1, "c": [0.1, 0.5, 0.9]}, metrics="jain", **QUICK, **SMALL)
    whole = evaluate({"a": 0, "b": 1, "c": [0.1, 0.5, 0.9]}, **QUICK, **SMALL)
    assert (first.combine(second).rows(), str(first.combine(second))) == (whole.rows(), str(whole))
    assert main(["report", str(first.save(tmp_path / "1")), str(second.save(tmp_path / "2"))]) == 0
    assert capsys.readouterr().out == f"{whole}\n"
    ahead = evaluate({"d": 1}, "FairRide-Lookahead-v0", **QUICK, **SMALL)
    assert "d plays with: lookahead=True" in str(first.combine(ahead))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"seed": 1}, "episodes differ in number, seeds or dates"),
        ({"episodes": 3}, "2 and 3 episodes"),
        ({"max_wait": 100}, "max_wait=420, and the other max_wait=100"),
        ({"fairness_weight": 0.5}, "fairness_weight"),
        ({"city": 33}, "roads or trips differ"),
        ({"objective": "gini"}, "objectives"),
        ({"policies": {"a": 1}}, "each has a policy 'a'"),
    ],
)
def test_other_episodes_do_not_combine(changes, reason):
    same = {"policies": {"a": 0}, **QUICK, **SMALL}
    with pytest.raises(InputError, match=reason):
        evaluate(**same).combine(evaluate(**same | changes))


def test_the_summary_and_the_frame_hold_the_results(result, folder):
    with (folder / "summary.csv").open(encoding="utf-8") as file:
        row = list(csv.DictReader(file))[2]
    difference = result.compare("=1+1", metric="jain")
    assert row["policy"] == "'=1+1"
    assert (float(row["jain_difference"]), float(row["jain_margin"])) == (
        difference.mean,
        difference.margin,
    )
    assert "'-few" in row
    frame = result.to_pandas()
    assert frame[frame.policy == "=1+1"].jain.tolist() == result.values("=1+1", "jain").tolist()


def test_a_notebook_gets_tables_in_which_text_is_text(result):
    shown = result._repr_html_()
    assert "<td>a_b &amp; 50%</td>" in shown
    assert "<b>" not in shown


def test_latex_is_escaped(result):
    assert latex_text("a_b & 50%, λ = 1") == r"a\_b \& 50\%, $\lambda$ = 1"
    assert latex_text("`x_y` ü\n") == r"\texttt{x\_y} \"{u} "
    lines = result.to_latex(columns=["Mean"]).splitlines()
    assert lines[2] == r"Policy & Mean \\"
    assert lines[4] == rf"\textbf{{a\_b \& 50\%}} & {result.table()[0]['Mean']} \\"
    with pytest.raises(InputError, match="Did you mean 'Mean'"):
        result.to_latex(columns=["mean"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(result, tmp_path):
    tables = "\n\n".join(result.to_latex(table.title) for table in result.tables())
    document = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_figures_are_saved_as_vectors(kind, start, tmp_path):
    files = evaluate(1, **QUICK, **SMALL).save_figures(tmp_path / "figures", kind)
    assert [file.name for file in files] == [
        f"{n}.{kind}" for n in ("frontier", "lambda", "earnings")
    ]
    assert all(file.read_bytes().startswith(start) for file in files)

"""The tutorial's cells run in order, in one fresh interpreter."""

import json
import re
from pathlib import Path

import pytest

from tests.helpers import run_python

NOTEBOOK = Path(__file__).parents[2] / "examples/tutorial.ipynb"


def test_the_tutorial_leads_to_a_report_and_a_score(tmp_path):
    pytest.importorskip("stable_baselines3")
    cells = json.loads(NOTEBOOK.read_text("utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    (tmp_path / "tutorial.py").write_text("\n".join(code), "utf-8")
    printed = run_python("tutorial.py", cwd=tmp_path).stdout
    assert len(list(tmp_path.glob("tutorial-*/evaluation/report.html"))) == 1
    assert re.search(r"looking ahead.* & .*17\.\d", printed)

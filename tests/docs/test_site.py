"""The documentation site builds without a warning."""

import importlib
import re
from pathlib import Path

from tests.helpers import run_python

ROOT = Path(__file__).parents[2]


def test_the_site_builds_strictly_with_every_public_name(tmp_path):
    run_python("-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path, cwd=ROOT)

    promises = (ROOT / "docs/compatibility.md").read_text("utf-8")
    public = {
        f"{package}.{name}"
        for package in re.findall(r"^\| `(fairride_[\w.]+)` \|", promises, re.MULTILINE)
        for name in importlib.import_module(package).__all__
    }
    reference = (tmp_path / "docs/api.html").read_text("utf-8")
    assert set(re.findall(r'<h3 id="([^"]+)"', reference)) == public

    page = (tmp_path / "docs/environments.html").read_text("utf-8")
    assert 'href="../examples/record_video.html"' in page
    assert (tmp_path / "examples/record_video.html").exists()


def test_the_reference_names_every_public_name_before_it_is_built():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    packages = re.findall(r"^::: (.*)", reference, re.MULTILINE)
    public = {name for package in packages for name in importlib.import_module(package).__all__}
    assert public - set(re.findall(r"`(\w+)", reference)) == set()

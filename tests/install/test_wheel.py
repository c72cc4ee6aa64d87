import zipfile
from pathlib import Path

from tests.helpers import run_python

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_file_of_the_packages_and_no_other(tmp_path):
    """Hatchling leaves out whatever .gitignore names, and an editable install would hide that."""
    run_python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    (path,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(path) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}

    needed = {
        file.relative_to(package.parent).as_posix()
        for package in (ROOT / "fairride_gym", ROOT / "agents/fairride_agents")
        for file in package.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith(".")
    }
    assert "fairride_agents/policies/shipped/FairRide-v0/controller.json" in needed
    assert packed == needed

import sys

import numba
import pytest

from fairride_gym._util.jit import kernel


def plus_one(value):
    return value + 1


@pytest.mark.parametrize("reader", ["terminal", "notebook", "log", "quiet terminal"])
def test_compiling_shows_progress_only_to_someone_who_watches(
    reader, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: "terminal" in reader)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if reader == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    if reader == "quiet terminal":
        monkeypatch.setenv("FAIRRIDE_QUIET", "1")
    assert kernel(plus_one)(1) == 2
    said = capsys.readouterr().err
    if reader in ("terminal", "notebook"):
        *_, progress, blank, after = said.split("\r")
        assert "compiling plus_one" in progress
        assert (blank.strip(), after) == ("", "")
    else:
        assert "\r" not in said

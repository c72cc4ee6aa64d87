"""A controller on disk: `controller.json`, and its arrays in an `.npz`. Nothing is pickled."""

import contextlib
import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.outputs import read_json, write_json
from fairride_gym._util.arrays import Floats
from fairride_gym._util.storage import atomic_folder, atomic_path

FORMAT_VERSION = 3  # 1 has no `area_centres`; 1 and 2 have fewer observations and steerings
FILE_NAME = "controller.json"


def write(folder: Path, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Write in place of any controller that is there. If it fails, the folder is as it was."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    # The weights are named by content, so the JSON's rename switches both files at once.
    name = _weights_name(buffer.getvalue())
    replacing = (folder / FILE_NAME).exists()
    with contextlib.nullcontext(folder) if replacing else atomic_folder(folder) as target:
        with atomic_path(target / name) as partial:
            partial.write_bytes(buffer.getvalue())
        header = {"format_version": FORMAT_VERSION, "weights": name}
        write_json(target / FILE_NAME, header | dict(description))
    for outdated in set(folder.glob(f"weights-{'[0-9a-f]' * 12}.npz")) - {folder / name}:
        outdated.unlink()


def read(folder: Path) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The description and the arrays. What is wrong with the arrays is a `ValueError`."""
    description = read_json(folder / FILE_NAME, "controller", FORMAT_VERSION)
    name = Path(description["weights"]).name
    content = (folder / name).read_bytes()
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        arrays = {key: file[key].astype(np.float64) for key in file.files}
    if name != _weights_name(content):
        raise ValueError(f"{name} does not have the hash in its name")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("a weight is not finite")
    return description, arrays


def _weights_name(content: bytes) -> str:
    return f"weights-{hashlib.sha256(content).hexdigest()[:12]}.npz"

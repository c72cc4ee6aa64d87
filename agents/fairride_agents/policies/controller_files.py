"""A controller on disk: `controller.json`, and its arrays in an `.npz`. Nothing is pickled."""

import contextlib
import hashlib
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.outputs import read_json, write_json
from fairride_gym._util.arrays import Floats
from fairride_gym._util.storage import atomic_folder, atomic_path

FORMAT_VERSION = 4  # docs/compatibility.md says what the earlier ones lack
FILE_NAME = "controller.json"

Layer = tuple[Floats, Floats]  # (outputs, inputs) weights, and (outputs,) biases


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
    for weights in folder.glob(f"weights-{'[0-9a-f]' * 12}.npz"):
        if weights.name != name:
            weights.unlink()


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


def check_record(record: Any) -> None:
    """Raise a `ValueError` unless this is a controller's record of training, or empty."""
    if not isinstance(record, dict):
        raise ValueError("its record of training is missing")
    if not record:
        return
    kinds = {"env": str, "settings": dict, "city": str, "dates": list, "curve": list}
    for name, kind in kinds.items():
        if not isinstance(record.get(name), kind):
            raise ValueError(f"its record of training has no usable {name!r}")
    if not all(isinstance(date, str) for date in record["dates"]):
        raise ValueError("its dates of training are no dates")
    for point in record["curve"]:
        for name in ("steps", "score", "mean_utility", "fairness"):
            float(point[name])


def arrays_of(layers: Sequence[Layer], prefix: str) -> dict[str, Floats]:
    arrays = {}
    for index, (weights, biases) in enumerate(layers):
        arrays[f"{prefix}_{index}_weights"] = weights
        arrays[f"{prefix}_{index}_biases"] = biases
    return arrays


def layers_in(arrays: Mapping[str, Floats], prefix: str) -> list[Layer]:
    count = sum(name.startswith(prefix) for name in arrays) // 2
    return [(arrays[f"{prefix}_{i}_weights"], arrays[f"{prefix}_{i}_biases"]) for i in range(count)]


def _weights_name(content: bytes) -> str:
    return f"weights-{hashlib.sha256(content).hexdigest()[:12]}.npz"

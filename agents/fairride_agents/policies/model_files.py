"""Loading the `model.zip` of Stable-Baselines3, with the algorithm that it names."""

import json
import pkgutil
import zipfile
from pathlib import Path
from typing import Any

from fairride_gym.errors import InputError, require_extra

# The algorithm that can load a model, by a word in the module of its policy's class.
_ALGORITHMS = {
    ".recurrent.": "sb3_contrib:RecurrentPPO",
    ".qrdqn.": "sb3_contrib:QRDQN",
    ".tqc.": "sb3_contrib:TQC",
    ".sac.": "stable_baselines3:SAC",
    ".td3.": "stable_baselines3:TD3",
    ".dqn.": "stable_baselines3:DQN",
    "stable_baselines3.common.policies": "stable_baselines3:PPO",
    "fairride_agents.training.shared_head": "stable_baselines3:PPO",
}
_LOAD_IT_YOURSELF = "Load it in a module of your own, and give --controller module:model."


def load_model(path: Path, trusted: bool) -> Any:
    if not trusted:
        raise InputError(
            f"Loading {path} unpickles it, which can run any code in it. If you trust where it "
            "came from, add --trust."
        )
    algorithm = _algorithm_of(path)
    require_extra("stable_baselines3", extra="train", purpose="Loading a model")
    try:
        loader = pkgutil.resolve_name(algorithm)
    except ImportError as error:
        raise InputError(f"{path} needs sb3-contrib. Run: pip install sb3-contrib") from error
    try:
        return loader.load(path, device="cpu")
    except Exception as error:  # it runs the file's own code, which may be of any library
        raise InputError(
            f"{algorithm} cannot load {path} ({type(error).__name__}: {error}). {_LOAD_IT_YOURSELF}"
        ) from error


def _algorithm_of(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = str(data["policy_class"]["__module__"])
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path} is no Stable-Baselines3 model. Give model.save's.") from error

    algorithm = next((name for word, name in _ALGORITHMS.items() if word in module), None)
    # SBX names its modules alike, but its networks are JAX's.
    if algorithm is None or module.startswith("sbx."):
        raise InputError(
            f"{path} has a policy from {module}, whose algorithm is not known here. "
            + _LOAD_IT_YOURSELF
        )
    if algorithm.endswith(":PPO") and "clip_range" not in data:
        return "stable_baselines3:A2C"
    return algorithm

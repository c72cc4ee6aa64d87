"""Stable-Baselines3 models as policies. Nothing here imports torch until a file is loaded."""

import inspect
import json
import pkgutil
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.policies.wrappers import USE_WRAPPED, Env, TrainingEnv, are_trained
from fairride_agents.task import PASSIVE_WRAPPERS
from fairride_gym.errors import InputError, require_extra, warn

_PASSIVE_VEC_WRAPPERS = {"VecCheckNan", "VecMonitor", "VecVideoRecorder"}
_ATTACH_NORMALISER = (
    "Load both, in Python or in a module for --controller module:policy: "
    "model = PPO.load(path, env=VecNormalize.load(statistics, vec_env))."
)
# The algorithm that can load a model, by a word in the module of its policy's class.
_ALGORITHMS = {
    ".recurrent.": "sb3_contrib:RecurrentPPO",
    ".qrdqn.": "sb3_contrib:QRDQN",
    ".tqc.": "sb3_contrib:TQC",
    ".sac.": "stable_baselines3:SAC",
    ".td3.": "stable_baselines3:TD3",
    ".dqn.": "stable_baselines3:DQN",
    "stable_baselines3.common.policies": "stable_baselines3:PPO",
}


def is_model(candidate: Any) -> bool:
    return hasattr(candidate, "predict")


class ModelPolicy:
    """A model's most likely action. A recurrent model's state lasts as long as this object."""

    def __init__(self, model: Any, normaliser: Any) -> None:
        # Not the model itself, whose envs and log files cannot be sent to a worker.
        self._network = model.policy if is_model(getattr(model, "policy", None)) else model
        self._normaliser, self._state = normaliser, None
        self._takes_state = "state" in inspect.signature(self._network.predict).parameters

    def __call__(self, observation: Any) -> Any:
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        memory = {"state": self._state} if self._takes_state else {}
        action, self._state = self._network.predict(observation, deterministic=True, **memory)[:2]
        return action

    def z_scores(self, observations: Any) -> dict[str, float]:
        """As a controller's. Only a VecNormalize tells what a model has seen."""
        seen = getattr(self._normaliser, "obs_rms", None)
        if seen is None or isinstance(seen, dict):
            return {}
        scores = (np.mean(observations, axis=0) - seen.mean) / np.sqrt(seen.var).clip(1e-3)
        return {f"entry {place}": score for place, score in enumerate(scores.ravel().tolist())}


def attached_env(model: Any, name: str) -> TrainingEnv:
    """What a model still knows of the vector env that it was trained in."""
    known = TrainingEnv(steps=getattr(model, "num_timesteps", 0))
    vec_env = model.get_env() if hasattr(model, "get_env") else None
    if vec_env is None:
        return known
    normaliser = model.get_vec_normalize_env()
    while "venv" in vars(vec_env):
        if vec_env is not normaliser and type(vec_env).__name__ not in _PASSIVE_VEC_WRAPPERS:
            raise InputError(
                f"{name} was trained behind {type(vec_env).__name__}, which works only on vector "
                "envs. Train behind Gymnasium's wrappers instead, such as FrameStackObservation, "
                "and give it as Wrapped(model, wrap)."
            )
        vec_env = vec_env.venv
    known = known._replace(normaliser=normaliser)
    if "envs" in vars(vec_env):
        return known.with_copies(vec_env.envs)
    if getattr(vec_env, "closed", False) or not vec_env.has_attr("scenario"):
        return known
    # In another process, where only the wrappers' names can be had safely.
    names = re.findall(r"<(\w+)", vec_env.env_method("__str__", indices=0)[0].partition(">")[0])
    bare = vec_env.get_attr("unwrapped", indices=0)[0]
    wrappers = [
        each for each in names if each not in {*PASSIVE_WRAPPERS, *re.findall(r"<(\w+)", str(bare))}
    ]
    return known._replace(wrappers=wrappers, scenario=bare.scenario, spec=bare.spec)


def check_fit(model: Any, env: Env, training: TrainingEnv, name: str) -> None:
    """Refuse a model that would see other numbers in `env` than in training, or mean others."""
    for kind in ("observation", "action"):
        ours = getattr(env, f"{kind}_space")
        theirs = getattr(model, f"{kind}_space", ours)
        if theirs != ours:
            raise InputError(
                f"{name} was trained on the {kind} space {_brief(theirs)}, but this env's is "
                f"{_brief(ours)}. Check the env's id and settings. {USE_WRAPPED}"
            )
    normaliser = training.normaliser
    if normaliser is None:
        _check_not_normalised(model, env, name)
    elif normaliser.norm_obs and training.steps:
        statistics = normaliser.obs_rms
        for each in statistics.values() if isinstance(statistics, dict) else [statistics]:
            if not are_trained(each, not normaliser.training, training.steps):
                raise InputError(
                    f"The VecNormalize of {name} has seen {each.count:,.0f} steps and the model "
                    f"{training.steps:,}, so it is not that of training. {_ATTACH_NORMALISER}"
                )


def _check_not_normalised(model: Any, env: Env, name: str) -> None:
    """A saved model keeps its last observation, and under VecNormalize the raw one too."""
    if not hasattr(model, "get_env"):
        if hasattr(model, "observation_space"):
            warn(
                f"{name} is a network alone, so it cannot be checked for wrappers or VecNormalize "
                "in its training. Give the whole model."
            )
        return
    seen, raw = getattr(model, "_last_obs", None), getattr(model, "_last_original_obs", None)
    off_policy = hasattr(model, "replay_buffer")  # these keep a raw one in any case
    if isinstance(seen, np.ndarray):
        space = env.observation_space
        was_normalised = not all(row.astype(space.dtype) in space for row in seen)
    else:
        was_normalised = raw is not None and not off_policy
    if was_normalised:
        raise InputError(
            f"{name} was trained on observations that this env does not give, most likely behind "
            f"a VecNormalize that it no longer has. {_ATTACH_NORMALISER} If it was a Gymnasium "
            "wrapper, use Wrapped(model, wrap)."
        )
    if seen is None and raw is not None:
        warn(
            f"{name} was given a new env, which erased the trace that a VecNormalize leaves. If "
            "it was trained behind one, its score is wrong. Load it without env= for a check."
        )


def _brief(space: Any) -> str:
    if not hasattr(space, "low"):
        return str(space)
    return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape})"


def load_model(path: Path, trusted: bool) -> Any:
    """A model from Stable-Baselines3's `.zip`, with the algorithm that its description names."""
    if not trusted:
        raise InputError(
            f"Loading {path} unpickles it, which can run any code in it. If you trust where it "
            "came from, add --trust."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = str(data["policy_class"]["__module__"])
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path} is no Stable-Baselines3 model. Give model.save's.") from error
    algorithm = next((name for word, name in _ALGORITHMS.items() if word in module), None)
    if algorithm is None:
        raise InputError(
            f"{path} has a policy from {module}, whose algorithm is not known here. Load it in a "
            "module of your own, and give --controller module:model."
        )
    require_extra("stable_baselines3", extra="train", purpose="Loading a model")
    if algorithm.endswith(":PPO") and "clip_range" not in data:
        algorithm = "stable_baselines3:A2C"
    try:
        loader = pkgutil.resolve_name(algorithm)
    except ImportError as error:
        raise InputError(f"{path} needs sb3-contrib. Run: pip install sb3-contrib") from error
    return loader.load(path, device="cpu")

"""Stable-Baselines3 models as policies. Nothing here imports torch."""

import inspect
import re
from typing import Any

import gymnasium as gym
import numpy as np

from fairride_agents.policies.wrappers import USE_WRAPPED, Env, TrainingEnv, are_trained
from fairride_agents.task import PASSIVE_WRAPPERS
from fairride_gym import Config, FairRideEnv
from fairride_gym.errors import InputError, warn
from fairride_gym.observation import observation_space

_PASSIVE_VEC_WRAPPERS = {"VecCheckNan", "VecMonitor", "VecVideoRecorder"}
_ATTACH_NORMALISER = (
    "Load both, in Python or in a module for --controller module:policy: "
    "model = PPO.load(path, env=VecNormalize.load(statistics, vec_env))."
)


def is_model(candidate: Any) -> bool:
    return hasattr(candidate, "predict")


class ModelPolicy:
    """A model's most likely action. A recurrent model's state lasts as long as this object.

    Args:
        columns: where its inputs are in the observation, if that has other entries too.
    """

    def __init__(self, model: Any, normaliser: Any, columns: list[int] | None = None) -> None:
        # Not the model itself, whose envs and log files cannot be sent to a worker.
        self._network = model.policy if is_model(getattr(model, "policy", None)) else model
        self._normaliser = normaliser
        self._columns = columns
        self._state = None
        self._takes_state = "state" in inspect.signature(self._network.predict).parameters

    def __call__(self, observation: Any) -> Any:
        if self._columns is not None:
            observation = observation[self._columns]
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
        mean = np.mean(observations, axis=0)
        if self._columns is not None:
            mean = mean[self._columns]
        scores = (mean - seen.mean) / np.sqrt(seen.var).clip(1e-3)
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
    (description,) = vec_env.env_method("__str__", indices=0)
    (bare,) = vec_env.get_attr("unwrapped", indices=0)
    passive = {*PASSIVE_WRAPPERS, *_class_names(str(bare))}
    wrappers = [each for each in _class_names(description) if each not in passive]
    return known._replace(wrappers=wrappers, scenario=bare.scenario, spec=bare.spec)


def _class_names(description: str) -> list[str]:
    """Gymnasium describes a wrapped env as <Outer<Inner<Env<id>>>>."""
    return re.findall(r"<(\w+)", description.partition(">")[0])


def fitted(model: Any, env: Env, training: TrainingEnv, name: str) -> ModelPolicy:
    """Refuse a model that would see other numbers in `env` than in training, or mean others."""
    seen_in_training = getattr(model, "observation_space", env.observation_space)
    columns = _columns_without_the_clock(seen_in_training, env)
    if columns is None and seen_in_training != env.observation_space:
        raise _misfit(name, "observation", seen_in_training, env.observation_space)
    done_in_training = getattr(model, "action_space", env.action_space)
    if done_in_training != env.action_space:
        raise _misfit(name, "action", done_in_training, env.action_space)

    if training.normaliser is None:
        _check_not_normalised(model, name)
    else:
        _check_normaliser(training.normaliser, training.steps, name)
    return ModelPolicy(model, training.normaliser, columns)


def _columns_without_the_clock(space: gym.Space[Any], env: Env) -> list[int] | None:
    """Traffic appends the clock to the absolute observation, which a model may never have seen."""
    if not isinstance(env, FairRideEnv) or space == env.observation_space:
        return None
    config = env.config
    if config.observation != "absolute" or config.traffic is None or config.shifts is not None:
        return None
    names, without_traffic = observation_space(Config(features=config.features))
    if space != without_traffic or not set(names) <= set(env.observation_names):
        return None
    return [env.observation_names.index(each) for each in names]


def _misfit(name: str, kind: str, in_training: Any, here: Any) -> InputError:
    cure = (
        "Check the env's id and settings. A model brings settings of its own as "
        f"Variant(model, name=value). Was it trained behind wrappers? {USE_WRAPPED}"
    )
    for observation in ("absolute", "relative"):
        _, built_in = observation_space(Config(observation=observation))
        if in_training == built_in and not _starts_with(here, built_in):
            cure = (
                f'Give it as Variant(model, observation="{observation}"), or add '
                f"--set observation={observation} to the command. Add any other settings of "
                "dispatch that it was trained with in the same way."
            )
    return InputError(
        f"{name} was trained on the {kind} space {_brief(in_training)}, but this env's is "
        f"{_brief(here)}. {cure}"
    )


def _starts_with(space: Any, start: Any) -> bool:
    """Then the kind of observation is right, and wrappers or other entries make the difference."""
    highs = np.ravel(getattr(space, "high", ()))
    return np.array_equal(highs[: len(start.high)], start.high)


def _check_normaliser(normaliser: Any, steps: int, name: str) -> None:
    if not (normaliser.norm_obs and steps):
        return
    statistics = normaliser.obs_rms
    for each in statistics.values() if isinstance(statistics, dict) else [statistics]:
        if not are_trained(each, not normaliser.training, steps):
            raise InputError(
                f"The VecNormalize of {name} has seen {each.count:,.0f} steps and the model "
                f"{steps:,}, so it is not that of training. {_ATTACH_NORMALISER}"
            )


def _check_not_normalised(model: Any, name: str) -> None:
    """A saved model keeps its last observation, and under VecNormalize the raw one too."""
    if not hasattr(model, "get_env"):
        if hasattr(model, "observation_space"):
            warn(
                f"{name} is a network alone, so it cannot be checked for wrappers or VecNormalize "
                "in its training. Give the whole model."
            )
        return
    seen = getattr(model, "_last_obs", None)
    raw = getattr(model, "_last_original_obs", None)
    off_policy = hasattr(model, "replay_buffer")  # these keep a raw one in any case
    if isinstance(seen, np.ndarray):
        space = model.observation_space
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
    if isinstance(space, gym.spaces.Dict):
        return f"Dict({', '.join(f'{key}: {part.shape}' for key, part in space.items())})"
    if not hasattr(space, "low"):
        return str(space)
    return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape})"

"""`fairride render`: watch one policy, or two side by side, as a GIF or MP4."""

from pathlib import Path
from typing import Annotated

from tqdm import tqdm
from typer import Option

from fairride_agents.cli import options
from fairride_agents.evaluation.episodes import Day
from fairride_agents.outputs import new_folder
from fairride_agents.policies.entry import task_for
from fairride_agents.policies.rules import LAMBDA_RULES, ConstantAction, FixedLambda
from fairride_agents.policies.sources import read_policy
from fairride_gym.errors import InputError

_MOST_FRAMES = 120  # unless --every asks for more


def render(
    policy: Annotated[
        list[str] | None,
        Option(
            "--policy",
            "--controller",
            help=f"{options.POLICY_HELP} Give two to compare them.",
            show_default="0 and 1",
        ),
    ] = None,
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    every: Annotated[
        int | None, Option(min=1, help="Periods for each frame.", show_default="2 in two hours")
    ] = None,
    fps: Annotated[int, Option(min=1, max=50, help="Frames a second.")] = 10,
    out: Annotated[
        Path | None,
        Option(help="A .gif or .mp4 file.", show_default="a GIF in a new folder under runs/"),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the --out file.")] = False,
    trust: options.Trust = False,
) -> None:
    """Animate an episode under one policy, or under two side by side.

    The env and settings default to those that the first controller was trained with.
    """
    from fairride_agents.animation import frames, save_animation  # Matplotlib takes long to import

    texts = policy or ["0", "1"]
    if len(texts) > 2:
        raise InputError(f"{len(texts)} policies do not fit side by side. Give one or two.")
    chosen = [read_policy(text, env, trust) for text in texts]
    chosen = [each[0] if isinstance(each, list) else each for each in chosen]  # the first seed
    task = task_for(chosen, env, options.read_settings(network, trips, zones, settings))
    if task.config.n_areas:  # there a fixed λ means no patience and no values
        chosen = [ConstantAction(p.value) if isinstance(p, FixedLambda) else p for p in chosen]
    titled = [
        (str(each) if isinstance(each, (*LAMBDA_RULES, ConstantAction)) else text, each)
        for text, each in zip(texts, chosen, strict=True)
    ]
    n_periods = task.config.n_periods
    every = max(every or -(-n_periods // _MOST_FRAMES), task.config.periods_per_step)
    images = frames(task, titled, Day(seed), every)
    out = out or new_folder(None, "render") / "dispatch.gif"
    n_frames = 1 - (-n_periods // every)
    with tqdm(images, "drawing", n_frames, leave=False, unit="frame", disable=None) as shown:
        save_animation(iter(shown), out, fps, force)
    print(f"Saved {out}")

"""An episode as a GIF or MP4, with policies side by side."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from PIL import Image

from fairride_agents.evaluation.episodes import Day, Step, steps
from fairride_agents.policies.entry import enter
from fairride_agents.task import Task
from fairride_gym import FairRideEnv
from fairride_gym._util.storage import atomic_path
from fairride_gym.errors import InputError, import_extra, warn
from fairride_gym.rendering.picture import Frame, Picture, palette
from fairride_gym.rendering.snapshot import Snapshot, take_snapshot

_LAST_FRAME_SECONDS = 3  # a GIF loops, so the episode's result needs time to be read


def frames(
    task: Task, policies: Sequence[tuple[str, Any]], day: Day, every: int = 1
) -> Iterator[Frame]:
    """One episode under each (title, policy): at the start, `every` few periods and the end."""
    # The episodes start now, not at the first frame, so that bad input fails before a file is made.
    entrants = []
    for title, policy in policies:
        entry = enter(task, {title: policy})[title]
        entrants.append(entry.fresh(day.seed))
        for doubt in entry.cautions:
            warn(f"{title} {doubt}")
    plays = [_snapshots(env, steps(env, policy, day), every) for env, policy in entrants]
    env = entrants[0][0]
    picture = Picture(env.scenario.of(env.dispatcher), [title for title, _ in policies])
    return map(picture.draw, zip(*plays, strict=True))


def _snapshots(env: FairRideEnv, played: Iterator[Step], every: int) -> Iterator[Snapshot]:
    dispatcher = env.dispatcher
    shown = 0
    yield take_snapshot(dispatcher)
    for _ in played:
        if dispatcher.done or dispatcher.periods_done // every > shown:
            shown = dispatcher.periods_done // every
            yield take_snapshot(dispatcher)


def save_animation(images: Iterator[Frame], path: Path, fps: int, overwrite: bool = False) -> None:
    """Write a GIF or an MP4, as the suffix says. `path` is checked before any frame is drawn."""
    write = {".gif": _write_gif, ".mp4": _write_mp4}.get(path.suffix.lower())
    if write is None:
        raise InputError(f"Cannot write an animation to {path}. End its name in .gif or .mp4.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --force.")
    try:
        with atomic_path(path) as partial:
            write(images, partial, fps)
    except OSError as error:
        cause = error.strerror or str(error).partition("\n")[0]
        raise InputError(f"Cannot write {path}: {cause}. Choose another place.") from error


def _write_gif(images: Iterator[Frame], path: Path, fps: int) -> None:
    colours = Image.new("P", (1, 1))
    colours.putpalette(palette().tobytes())
    stills = [
        Image.fromarray(i).quantize(palette=colours, dither=Image.Dither.NONE) for i in images
    ]
    durations = [1000 / fps] * (len(stills) - 1) + [1000 * _LAST_FRAME_SECONDS]
    stills[0].save(path, save_all=True, append_images=stills[1:], duration=durations, loop=0)


def _write_mp4(images: Iterator[Frame], path: Path, fps: int) -> None:
    ffmpeg = import_extra("imageio_ffmpeg", extra="video", purpose="Writing an MP4")
    first = next(images)
    height, width, _ = first.shape
    with closing(ffmpeg.write_frames(str(path.absolute()), (width, height), fps=fps)) as writer:
        writer.send(None)
        for image in chain([first], images):
            writer.send(image)
    try:  # the writer does not notice if FFmpeg fails at the end, as it does on a full disk
        ffmpeg.count_frames_and_secs(str(path.absolute()))
    except RuntimeError as error:
        raise OSError("FFmpeg left a broken file") from error

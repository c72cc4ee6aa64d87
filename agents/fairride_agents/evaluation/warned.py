"""One channel for doubts: whatever is warned of during a run is a caution in its result."""

import contextlib
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from fairride_agents.copies import ONE_THREAD_AT_A_TIME
from fairride_gym.errors import FairRideWarning, warn

_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)
_NUMBER = re.compile(r"-?\d[\d,.]*")
_already_shown: set[tuple[Any, ...]] = set()


class Warned(NamedTuple):
    """A warning that can travel from a worker."""

    text: str
    is_ours: bool  # ours are held back, and those of other code were shown as they came


@contextlib.contextmanager
def recorded() -> Iterator[list[Warned]]:
    """Yield this thread's warnings in the block. Ours are among them even if they are filtered."""
    caught: list[Warned] = []
    thread = threading.get_ident()
    with ONE_THREAD_AT_A_TIME, warnings.catch_warnings():
        show = warnings.showwarning

        def record(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if threading.get_ident() != thread:
                show(message, category, *where)
            elif issubclass(category, FairRideWarning):
                caught.append(Warned(str(message), is_ours=True))
            else:
                if not issubclass(category, _FOR_PROGRAMMERS):
                    caught.append(Warned(f"{category.__name__}: {message}", is_ours=False))
                # Each `catch_warnings` makes Python forget what it has shown.
                if (key := (str(message), category, *where[:2])) not in _already_shown:
                    _already_shown.add(key)
                    show(message, category, *where)

        warnings.simplefilter("always", FairRideWarning)
        warnings.showwarning = record  # type: ignore[assignment]
        yield caught


class Cautions:
    """A run's cautions. Each is warned of once, when it is added."""

    def __init__(self, texts: tuple[str, ...] = ()) -> None:
        self.texts = texts
        self._kinds = set(map(_kind_of, texts))

    def add(self, texts: Iterable[str], *, in_front: bool = False) -> None:
        for text in texts:
            if text not in self.texts:
                self.texts = (text, *self.texts) if in_front else (*self.texts, text)
                self._kinds.add(_kind_of(text))
                warn(text)

    def add_of_an_episode(self, caught: Iterable[Warned]) -> None:
        """Of warnings that differ only in their numbers, the first stands for all."""
        for warned in caught:
            if _kind_of(warned.text) not in self._kinds:
                self._keep(warned)

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Add whatever is warned of in the block."""
        caught: list[Warned] = []
        try:
            with recorded() as caught:
                yield
        finally:
            for warned in caught:
                self._keep(warned)

    def _keep(self, warned: Warned) -> None:
        if warned.is_ours:
            self.add([warned.text])
        elif _kind_of(warned.text) not in self._kinds:
            self.texts += (warned.text,)
            self._kinds.add(_kind_of(warned.text))


def _kind_of(text: str) -> str:
    return _NUMBER.sub("#", text)

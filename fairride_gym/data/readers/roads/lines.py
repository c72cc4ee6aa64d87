"""Streets drawn as lines, cut into edges where they meet."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fairride_gym.data.network import metres_between

_Vertex = TypeVar("_Vertex", bound=Hashable)


class Piece(NamedTuple, Generic[_Vertex]):
    line: int  # that it is a part of
    source: _Vertex
    target: _Vertex
    metres: float


def cut_at_junctions(
    lines: Sequence[Sequence[_Vertex]], degrees: Mapping[_Vertex, Sequence[float]]
) -> Iterator[Piece[_Vertex]]:
    """A junction is a line's end, or a vertex that is passed twice. A line has two or more."""
    visits = Counter(itertools.chain.from_iterable(lines))
    for number, line in enumerate(lines):
        points = np.array([degrees[vertex] for vertex in line])
        along = np.append(0, metres_between(points[:-1], points[1:], geographic=True).cumsum())
        cuts = [0, *(at for at in range(1, len(line) - 1) if visits[line[at]] > 1), len(line) - 1]
        for first, last in itertools.pairwise(cuts):
            yield Piece(number, line[first], line[last], float(along[last] - along[first]))

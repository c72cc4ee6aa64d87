"""Streets drawn as lines, cut into edges where they meet."""

import itertools
from collections import defaultdict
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
    """A junction is a line's end, or a vertex where lines part. A line has two or more."""
    neighbours = defaultdict(set)  # not a count of visits, since a street may be drawn twice
    for a, b in itertools.chain.from_iterable(map(itertools.pairwise, lines)):
        neighbours[a].add(b)
        neighbours[b].add(a)
    junctions = {vertex for vertex, around in neighbours.items() if len(around) != 2}
    junctions |= {line[end] for line in lines for end in (0, -1)}
    for number, line in enumerate(lines):
        points = np.array([degrees[vertex] for vertex in line])
        along = np.append(0, metres_between(points[:-1], points[1:], geographic=True).cumsum())
        cuts = [at for at, vertex in enumerate(line) if vertex in junctions]
        for first, last in itertools.pairwise(cuts):
            yield Piece(number, line[first], line[last], float(along[last] - along[first]))

"""Generated cities. A number gives the same streets and travel habits on every machine.

A street plan places the junctions, and each is joined to its natural neighbours. Positions and
times are rounded to whole metres and seconds, so that no last bit of a sine decides anything.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from fairride_gym._util.arrays import Flags, Floats, Positions
from fairride_gym._util.numerics import to_leading_bits
from fairride_gym.data.generated import GeneratedDemand, gravity_journeys
from fairride_gym.data.network import RoadNetwork
from fairride_gym.errors import InputError

POOLS = {"train": range(32), "validation": range(32, 40), "test": range(40, 56)}  # by `split`

_JUNCTIONS = (780, 3000)  # before those that a closed street cuts off are dropped
_BLOCK_METRES = (120, 230)
_SPEED = (4.0, 9.0)  # m/s in a side street, away from the centres
_MAIN_EVERY = 8
_MAIN_SPEED_UP = 1.6
_CLOSED_SHARE = 0.05  # of the side streets
_RIVER_METRES = 300
_REACH = 64  # blocks from the middle of a plan to its edge
_N_JOURNEYS = 2**16
_NODES_OF_FULL_DEMAND = 8000  # a city this large has Manhattan's requests

Lines = NDArray[np.int64]  # (junctions, 2) the numbers of the two streets that cross at each
Plan = tuple[Floats, Lines]  # with the junctions' positions, in blocks


def check_in_pool(number: int, split: str | None) -> None:
    if split and number not in (pool := POOLS[split]):
        raise InputError(
            f"City {number} is not in split='{split}', which has the cities {pool[0]} to "
            f"{pool[-1]}. Choose one of these, or leave out split."
        )


def demand_level(network: RoadNetwork) -> float:
    """A city's requests as a share of Manhattan's, going by its size."""
    return min(network.n_nodes / _NODES_OF_FULL_DEMAND, 1.0)


@functools.lru_cache(maxsize=64)  # holds all three pools
def generated_city(number: int) -> tuple[RoadNetwork, GeneratedDemand]:
    """The roads and the demand of the city with this number, from 0 up."""
    rng = np.random.default_rng([2019, number])
    kind, plan = list(_PLANS.items())[number % len(_PLANS)]
    blocks, lines = plan(rng)
    inside = _outline(rng, blocks)
    points = np.rint(blocks[inside] * rng.uniform(*_BLOCK_METRES))
    lines = lines[inside]
    ends = _natural_neighbours(points)

    on_line = lines[ends[0]] == lines[ends[1]]
    is_main = (on_line & (lines[ends[0]] % _MAIN_EVERY == 0)).any(axis=1)
    is_open = is_main | (rng.random(len(is_main)) >= _CLOSED_SHARE)
    if rng.random() < 0.5:
        points, crosses, is_bridge = _part_by_river(rng, points, ends, is_main)
        is_open = is_open & ~crosses | is_bridge
        is_main = is_main | is_bridge
        kind += ", river"
    # In a grid, the side streets run one way, each against its neighbours.
    line = np.where(on_line[:, 0], *lines[ends[0]].T)
    two_way = is_main | (plan is not _grid)
    ways = np.concatenate([two_way | (line % 2 == 0), two_way | (line % 2 == 1)])

    centrality = _centrality(rng, points)
    speed = rng.uniform(*_SPEED) * np.where(is_main, _MAIN_SPEED_UP, 1.0)
    speed *= (1 - 0.35 * centrality[ends[0]]) * rng.uniform(0.8, 1.2, len(speed))
    seconds = np.rint(np.hypot(*(points[ends[0]] - points[ends[1]]).T) / speed)
    edges = np.hstack([[*ends, seconds], [*ends[::-1], seconds]])[:, ways & np.tile(is_open, 2)]
    name = f"generated city {number} ({kind})"
    network = RoadNetwork(np.arange(len(points)), points, *edges, geographic=False, name=name)

    # Trips start in the centres more than they end there, or the other way round.
    popularity = 0.2 + rng.random(len(points)) ** 2
    tide = rng.uniform(-0.3, 0.5)
    departures, attraction = (
        to_leading_bits(popularity * (0.02 + centrality) ** power)[network.node_ids]
        for power in (1 + tide, 1 - tide)
    )
    journeys = gravity_journeys(network, departures, attraction, _N_JOURNEYS)
    return network, GeneratedDemand(journeys, demand_level(network))


def _lattice() -> Lines:
    return np.mgrid[-_REACH:_REACH, -_REACH:_REACH].reshape(2, -1).T


def _grid(rng: np.random.Generator) -> Plan:
    lines = _lattice()
    oblong = rng.uniform(1, 1.3)
    return lines * [oblong, 1 / oblong], lines


def _rings(rng: np.random.Generator) -> Plan:
    """The spokes double whenever a ring's junctions would lie too far apart."""
    counts = [8 << (ring.bit_length() - 1) for ring in range(1, _REACH)]
    ring = np.repeat(np.arange(1, _REACH), counts)
    turn = np.concatenate([np.arange(count) / count for count in counts])
    main_spokes = 8 << int(rng.integers(2))
    # Side spokes get odd numbers, which no main road has.
    spoke = np.where(turn * main_spokes % 1 == 0, turn * 1024, turn * 1024 + 1).astype(np.int64)
    blocks = ring[:, None] * np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
    return blocks, np.column_stack([ring, spoke])


def _irregular(rng: np.random.Generator) -> Plan:
    """A lattice that is bent, and shaken everywhere but along its main roads."""
    lines = _lattice()
    shake = np.where((lines % _MAIN_EVERY == 0).any(axis=1, keepdims=True), 0.08, 0.42)
    blocks = lines + shake * rng.uniform(-1, 1, lines.shape)
    for axis in (0, 1, 0, 1):
        wave = blocks[:, 1 - axis] / rng.uniform(4, 10) + rng.uniform(0, 2 * np.pi)
        blocks[:, axis] += rng.uniform(0.8, 2) * np.sin(wave)
    return blocks, lines


_PLANS = {"grid": _grid, "rings": _rings, "irregular": _irregular}


def _outline(rng: np.random.Generator, blocks: Floats) -> Positions:
    """The junctions inside a stretched blob."""
    stretch = rng.uniform(0.6, 1.5)
    east, north = (blocks * [stretch, 1 / stretch]).T
    angle = np.arctan2(north, east)
    radius = 1 + sum(
        rng.uniform(0, 0.45 / lobes) * np.sin(lobes * angle + rng.uniform(0, 2 * np.pi))
        for lobes in (2, 3, 4, 5)
    )
    remoteness = np.rint(1000 * np.hypot(east, north) / radius)
    return np.sort(np.argsort(remoteness, kind="stable")[: rng.integers(*_JUNCTIONS)])


def _natural_neighbours(points: Floats) -> Positions:
    """(2, streets) the pairs with no junction nearer to both (a relative neighbourhood graph)."""
    from scipy.spatial import KDTree  # takes long to import

    near = KDTree(points).query(points, 12)[1][:, 1:]
    offsets = points[near] - points[:, None]
    squares = (offsets**2).sum(axis=2)
    between = ((offsets[:, :, None] - offsets[:, None]) ** 2).sum(axis=3)
    blocked = (np.maximum(squares[:, None], between) < squares[:, :, None]).any(axis=2)
    # Which of several equally far junctions is listed last is not defined, so none of them counts.
    junction, rank = np.nonzero(~blocked & (squares < squares[:, -1:]))
    pairs: Positions = np.unique(np.sort([junction, near[junction, rank]], axis=0), axis=1)
    return pairs


def _part_by_river(
    rng: np.random.Generator, points: Floats, ends: Positions, is_main: Flags
) -> tuple[Floats, Flags, Flags]:
    """The junctions with the banks moved apart, the streets that cross, and the bridges."""
    axis = int(rng.integers(2))
    along = points[:, axis]
    across = points[:, 1 - axis]
    bends = np.sin(along / np.ptp(along) * rng.uniform(4, 9) + rng.uniform(0, 2 * np.pi))
    far_bank = across > np.rint(np.ptp(across) * (rng.uniform(-0.12, 0.12) + 0.08 * bends))
    crosses = far_bank[ends[0]] != far_bank[ends[1]]
    crossings = np.flatnonzero(crosses)
    crossings = crossings[np.argsort(along[ends[0, crossings]], kind="stable")]
    is_bridge = np.zeros_like(crosses)
    for stretch in np.array_split(crossings, rng.integers(2, 5)):  # a main road, if there is one
        is_bridge[stretch[np.argmax(is_main[stretch] + rng.random(len(stretch)))]] = True
    return points + np.outer(far_bank, np.eye(2)[1 - axis]) * _RIVER_METRES, crosses, is_bridge


def _centrality(rng: np.random.Generator, points: Floats) -> Floats:
    """(junctions,) up to 1, near one of the city's one to four centres."""
    count = int(rng.integers(1, 5))
    # A lone centre lies near the middle, and several lie further out.
    centres = points[rng.integers(len(points), size=count)] * (0.3 if count == 1 else 0.85)
    size = points.std(axis=0).mean() * rng.uniform(0.35, 0.8, count) / count**0.25
    distance = np.hypot(*(points[:, None] - centres).transpose(2, 0, 1))
    pull = (np.exp(-distance / size) * rng.uniform(0.6, 1, count)).max(axis=1)
    return to_leading_bits(pull / pull.max())

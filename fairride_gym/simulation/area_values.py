"""What a free vehicle is worth in each area, and so what an edge weighs, under each setting."""

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config
from fairride_gym.data.areas import Areas, split_into_areas
from fairride_gym.data.network import RoadNetwork
from fairride_gym.simulation import choosing, lookahead, weighing
from fairride_gym.simulation.learned_lookahead import LearnedLookahead
from fairride_gym.simulation.state import State
from fairride_gym.simulation.surroundings import Surroundings
from fairride_gym.simulation.value_network import ValueNetwork


class AreaValues:
    """The values come from one of three sources, or there are none.

    - With `lookahead=True`, they are learned during the episode.
    - With a named lookahead, a trained network reads them off the `surroundings`.
    - With `n_areas`, the agent sets them and the patience.
    """

    def __init__(
        self, network: RoadNetwork, config: Config, surroundings: Surroundings | None
    ) -> None:
        self._network = network
        self._config = config
        self.patience = 0.0
        self.values = np.zeros(len(self._areas()) if config.lookahead or config.n_areas else 0)
        self._learned: LearnedLookahead | None = None
        if surroundings and isinstance(config.lookahead, str):
            self._learned = LearnedLookahead(ValueNetwork.named(config.lookahead), surroundings)

    def weigh(self, state: State) -> None:
        """Give each edge of the batch its weight."""
        if self._learned:
            self._learned.weigh(state)
        elif self._config.lookahead:
            self._weigh_and_learn(state)
        elif self._config.n_areas:
            weighing.weigh_by_map(state, self.patience, self.values, self._areas().of_node)
        else:
            weighing.weigh_pay_and_bonus(state)

    def _weigh_and_learn(self, state: State) -> None:
        areas = self._areas()
        fading = lookahead.fading_over(state.rules.length)
        lookahead.weigh(state, self.values, areas.of_node, fading)
        choosing.find_efficient(state)
        lookahead.learn(
            state, self.values, areas.of_node, fading, areas.seconds_from_centres, areas.neighbours
        )

    def of_nodes(self) -> Floats | None:
        """(nodes,) in the unit of pay, or None if places have no value."""
        if len(self.values) == 0:
            return None
        values = self._learned.values() if self._learned else self.values
        are_in_seconds = self._learned or self._config.n_areas
        unit = self._config.second_worth if are_in_seconds else 1.0
        return unit * values.take(self._areas().of_node)

    def _areas(self) -> Areas:
        if self._config.n_areas:
            return weighing.areas_of(self._network, self._config)
        return split_into_areas(self._network, lookahead.N_AREAS)

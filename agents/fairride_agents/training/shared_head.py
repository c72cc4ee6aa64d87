"""A Stable-Baselines3 policy for `FairRide-Dispatch-v0`, whose size does not grow with the rows."""

from typing import Any, cast

import gymnasium as gym
import torch
from stable_baselines3.common.distributions import DiagGaussianDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import CombinedExtractor, create_mlp
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from fairride_gym import InputError

_HIDDEN_UNITS = [64, 32]


class SharedHeadPolicy(ActorCriticPolicy):
    """For PPO and A2C. One small network values every option, and the padding counts for nothing.

    The critic sees `city` alone. All rows are explored with one spread, which starts at
    exp(`log_std_init`) hours of pay: by default about a minute. `net_arch` lists the hidden units
    of both networks.
    """

    def __init__(
        self,
        observation_space: gym.Space[Any],
        action_space: gym.Space[Any],
        lr_schedule: Schedule,
        **keywords: Any,
    ) -> None:
        if "options" not in getattr(observation_space, "spaces", ()):
            raise InputError("SharedHeadPolicy scores options. Use it on FairRide-Dispatch-v0.")
        if keywords.get("use_sde") or isinstance(keywords.get("net_arch"), dict):
            raise InputError("SharedHeadPolicy takes no use_sde, and net_arch only as a list.")
        defaults: dict[str, Any] = {
            "net_arch": _HIDDEN_UNITS,
            "activation_fn": nn.ReLU,
            "log_std_init": -4.0,
            "features_extractor_class": CombinedExtractor,  # unused, but the default takes no dict
        }
        super().__init__(observation_space, action_space, lr_schedule, **defaults | keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        spaces: Any = self.observation_space
        self.head = self._network(spaces["options"].shape[1])
        self.critic = self._network(spaces["city"].shape[0])
        self.log_std = nn.Parameter(torch.tensor(self.log_std_init))
        for parameter in self.head[-1].parameters():
            nn.init.zeros_(parameter)  # zeros play the `welfare` executor
        keywords = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **keywords)

    def _network(self, n_inputs: int) -> nn.Sequential:
        hidden_units = cast(list[int], self.net_arch)
        return nn.Sequential(*create_mlp(n_inputs, 1, hidden_units, self.activation_fn))

    def get_distribution(self, obs: Any) -> DiagGaussianDistribution:
        is_real = obs["mask"].bool()
        means = torch.zeros(is_real.shape, device=is_real.device)
        means[is_real] = self.head(obs["options"][is_real].float()).squeeze(-1)
        return _MaskedGaussian(is_real).proba_distribution(means, self.log_std)

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.critic(obs["city"].float())
        return values

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution = self.get_distribution(obs)
        actions = distribution.get_actions(deterministic)
        return actions, self.predict_values(obs), distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution = self.get_distribution(obs)
        return self.predict_values(obs), distribution.log_prob(actions), distribution.entropy()


class _MaskedGaussian(DiagGaussianDistribution):
    """The env ignores the padded rows, so their noise must not count in a probability."""

    distribution: Any  # torch's Normal, whose methods have no types

    def __init__(self, is_real: Tensor) -> None:
        super().__init__(is_real.shape[-1])
        self._is_real = is_real

    def log_prob(self, actions: Tensor) -> Tensor:
        return self._sum_of_real(self.distribution.log_prob(actions))

    def entropy(self) -> Tensor:
        return self._sum_of_real(self.distribution.entropy())

    def _sum_of_real(self, by_row: Tensor) -> Tensor:
        return (by_row * self._is_real).sum(dim=-1)

"""One episode in TorchRL. Needs `pip install torchrl`."""

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymEnv, GymWrapper

from fairride_gym import FlatInfo

fairest = TensorDictModule(lambda _: torch.ones(1), in_keys=["observation"], out_keys=["action"])

env = GymEnv("FairRide-v0")
env.set_seed(0)
print(f"return {env.rollout(1000, fairest)['next', 'reward'].sum():.1f}")

# With FlatInfo, each step's info and the episode's summary are in the rollout too.
env = GymWrapper(FlatInfo(gym.make("FairRide-v0"))).auto_register_info_dict()
env.set_seed(0)
rollout = env.rollout(1000, fairest)
print(f"{len(rollout)} steps, welfare {rollout['next', 'summary_welfare'][-1].item():.0f} s")

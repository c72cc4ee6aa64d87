"""A short PPO run with RLlib. It shows the wiring, and is far too short to learn much.

RLlib pins its own Gymnasium, so give it a virtualenv of its own: see docs/environments.md.
"""

import os
import tempfile
from pathlib import Path

# Read when Ray is imported. Despite its name, the first keeps Ray on loopback on any system.
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import gymnasium as gym
import ray
from ray import tune
from ray.rllib.algorithms.ppo import PPOConfig

with tempfile.TemporaryDirectory() as sockets:  # a path under "." can be too long for a socket
    ray.init(address="local", num_cpus=1, include_dashboard=False, _temp_dir=sockets)
    # With the module in the id, each of Ray's workers imports it and so registers the env.
    tune.register_env("fairride", lambda settings: gym.make("fairride_gym:FairRide-v0", **settings))
    config = (
        PPOConfig()
        .environment("fairride", env_config={"n_periods": 60})
        .env_runners(num_env_runners=0)
        .training(gamma=1.0, train_batch_size_per_learner=300, num_epochs=4)
        .debugging(seed=0)
    )
    run = tune.RunConfig(
        storage_path=str(Path("runs").absolute()), stop={"training_iteration": 2}, verbose=0
    )
    result = tune.Tuner("PPO", param_space=config, run_config=run).fit()[0]
    ray.shutdown()

if result.error:
    raise result.error
mean_return = result.metrics["env_runners"]["episode_return_mean"]
print(f"Mean return {mean_return:.2f} in the built-in synthetic city. The run is in {result.path}")

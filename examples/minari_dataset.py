"""Record an episode for offline RL, in ./datasets. Needs `pip install "minari[create,hdf5]"`."""

import os
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np

from fairride_gym import FlatInfo

os.environ.setdefault("MINARI_DATASETS_PATH", str(Path("datasets").absolute()))

env = minari.DataCollector(FlatInfo(gym.make("FairRide-v0")), record_infos=True)
env.reset(seed=0)
terminated = False
while not terminated:
    _, _, terminated, _, _ = env.step(np.ones(1, np.float32))
env.create_dataset("fairride/fairest-v0", algorithm_name="λ = 1")

episode = minari.load_dataset("fairride/fairest-v0")[0]
print(f"{len(episode)} steps, welfare {episode.infos['summary_welfare'][-1]:.0f} s")

"""Record half an hour of dispatch with Gymnasium's RecordVideo.

Needs: pip install moviepy
"""

import uuid

import gymnasium as gym

import fairride_gym  # noqa: F401  (registers the ids)

folder = f"videos/{uuid.uuid4().hex[:8]}"  # a new one, since RecordVideo overwrites
env = gym.make("FairRide-v0", render_mode="rgb_array", n_periods=60)
env = gym.wrappers.RecordVideo(env, folder, name_prefix="fairride")

env.reset(seed=0)
for period in range(60):
    env.step([period / 59])  # λ rises from 0 to 1
env.close()  # writes the file
print(f"The video of the built-in synthetic city is in {folder}")

"""From a feature of your own, through three training seeds, to a report. Needs the `train` extra.

python own_feature.py NETWORK TRIPS [STEPS] [TEST_EPISODES]

The defaults take a few minutes. A good controller needs many more steps.
"""

import sys

from fairride_agents import evaluate, train_seeds

city = {"network": sys.argv[1], "trips": sys.argv[2]}
steps, episodes = map(int, sys.argv[3:] + ["40000", "20"][len(sys.argv) - 3 :])


def idle_share(view):
    return view.vehicles.idle.mean()


runs = train_seeds([0, 1, 2], "FairRide-v0", steps=steps, features={"idle": idle_share}, **city)

# A list is one method. It brings its city and its feature, and is tested on dates it has not seen.
result = evaluate({"PPO": runs}, episodes=episodes, workers=None)
print(result)
print("saved in", result.save())

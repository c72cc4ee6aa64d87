"""Compare the pretrained controller and a policy of your own with the tuned baselines."""

from fairride_agents import evaluate, load_controller
from fairride_gym import FairRideEnv

SERVICE_RATE = FairRideEnv.observation_names.index("recent_service_rate")


def fair_when_drivers_are_plentiful(observation):
    return 1.0 if observation[SERVICE_RATE] > 0.6 else 0.95


policies = {"pretrained": load_controller("pretrained"), "mine": fair_when_drivers_are_plentiful}
result = evaluate(policies, "FairRide-v0", episodes=2)  # the default, 200, gives tight intervals
print(result)
print("pretrained against mine:", result.compare("pretrained", "mine").verdict)
print("saved in", result.save())

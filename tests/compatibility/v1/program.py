"""A user's program, written against 1.0.0. It must keep running as it is."""

import gymnasium as gym
import networkx as nx
import numpy as np

import fairride_agents as agents
import fairride_gym
from fairride_agents.cli import main as fairride
from fairride_gym import data, matching, rendering, simulation

instance = matching.Instance.from_dense(trip_utility=[[300, 250], [250, np.nan]], history=[400, 0])
best, fair = matching.efficient_assignment(instance), matching.fair_assignment(instance)
assert (best.request_of.tolist(), best.utilities.tolist()) == ([1, 0], [650, 250])
assert fair.fairness == matching.optimal_fairness(instance) == 250
assert matching.reassign(instance, assignment=[0, -1], threshold=200).efficiency == 900
assert matching.optimal_assignment(instance, threshold=200).trip_utilities.tolist() == [250, 250]
assert matching.efficiency_bound(instance, threshold=0) == 900 - 2 * instance.delta == 800
assert isinstance(instance.assignment([0, -1]), matching.Assignment)
again = matching.Instance.from_edges(*instance.edges(), history=instance.history, n_requests=2)
assert (again.n_vehicles, again.n_requests, again.n_edges, again.to_dense()[0, 1]) == (2, 2, 3, 250)
pair = matching.Instance.from_networkx(nx.Graph([("v", "r", {"w": 5})]), vehicles="v", weight="w")
assert matching.efficient_assignment(pair).efficiency == 5
assert matching.tight_instance(lam=1, epsilon=0.5).n_edges == 3

street = data.RoadNetwork(
    node_ids=["a", "b"],
    coordinates=[(0, 0), (900, 0)],
    sources=["a", "b"],
    targets=["b", "a"],
    travel_times=[200, 200],
    geographic=False,
    name="street",
)
assert data.read_network(street).seconds_between(*street.index_of(["a", "b"])) == 200
requests = data.Requests.on(street, time=[5], origin=["a"], destination=["b"], passengers=[2])
config = fairride_gym.Config(n_periods=2)
day = simulation.Dispatcher(street, requests, vehicle_nodes=["a"], config=config, seed=1)
while not day.done:
    day.step(1.0)
assert (day.utilities.tolist(), day.trip_log()["destination"].tolist()) == ([200], ["b"])
assert day.summary()["mean_wait"] == 25

scenario = simulation.Scenario(config)
assert simulation.single_batch_instance(scenario.network, scenario.requests(seed=0), seed=0).n_edges
assert "synthetic" in rendering.Viewer(scenario, "ansi", 15).render(scenario.start_day(seed=0))

SMALL = {"n_periods": 4, "n_vehicles": [20, 40], "demand_scale": 0.1, "min_nearby_share": 0}
env = gym.make(
    "FairRide-v0",
    render_mode="rgb_array",
    **dict.fromkeys(["network", "trips", "zones", "columns", "timezone", "date_order", "dates"]),
    **{"max_snap_distance": 300, "start": "08:00", "period": 20, "min_trip_time": 100},
    **{"max_wait": 300, "max_delay": 600, "capacity": 3, "trip_value": 2, "pooling": True},
    **{"rebalancing": True, "fairness_scope": "available", "executor": "optimal"},
    **{"fairness_weight": 0.5, "reward": lambda before, after: after.sum() - before.sum()},
    **SMALL,
)
observation, _ = env.reset(seed=0)
observation, reward, terminated, truncated, info = env.step([0.9])
assert isinstance(env.unwrapped, fairride_gym.FairRideEnv)
assert reward == env.unwrapped.summary()["efficiency"] == env.unwrapped.utilities.sum() > 0
assert info["served"] == len(env.unwrapped.trip_log()["vehicle"])
assert (len(env.unwrapped.observation_names), env.render().ndim) == (len(observation), 3)
assert issubclass(fairride_gym.InputError, ValueError)
assert issubclass(fairride_gym.MissingExtraError, ImportError)

trained = agents.train_ppo("FairRide-v0", steps=1, seed=1, out="run", progress=False, **SMALL)
assert isinstance(agents.train_ppo(out="run", resume=True), agents.Controller)
assert len(agents.train_seeds([1, 2], steps=1, out="seeds", workers=1, ray=None, **SMALL)) == 2
trained.save("copy")
policies = {
    "run": agents.load_controller("copy"),
    "pretrained": agents.load_controller("pretrained").start,
    "fixed": agents.FixedLambda(value=0.5),
    "rising": agents.RisingLambda(start=0.5),
    "switching": agents.SwitchingLambda(after=0.5),
    "floor": agents.FloorRule(gap=500),
}
result = agents.evaluate(policies, env="FairRide-v0", episodes=2, seed=1, baselines=False, **SMALL)
assert isinstance(result, agents.Evaluation)
assert (result.reference, len(result.rows())) == ("run", 2 * len(result.policies))
assert result.compare("fixed", other="fixed", metric="gini") == agents.Interval(0, 0, 0)
assert result.compare("run").verdict == "cannot tell"
assert len(result.values("floor", metric="fairness")) == 2
assert (result.save(out="saved") / "report.html").exists()

flags = " ".join(f"--set {name}={value}".replace(", ", ",") for name, value in SMALL.items())
for command in (
    "train --env FairRide-Pool-v0 --steps 1 --seed 1 --seeds 1 --workers 1 --out cli",
    "train --resume --out cli",
    "evaluate --controller cli --controller floor:500 --episodes 2 --no-baselines --workers 1",
    "demo --steps 1 --episodes 1 --workers 1",
    "sweep --weight 0.5 --steps 1 --episodes 1 --workers 1",
    "reproduce --figure theorem --episodes 2",
    "render --policy 0.5 --every 4 --fps 5 --out day.gif --force",
):
    assert fairride(f"{command} {flags}".split()) == 0, command
print("all is as it was")

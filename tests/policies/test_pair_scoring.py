"""Policies that value options score as in a hand-written loop, with no wrapper or Variant."""

import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from fairride_agents import Variant, Wrapped, evaluate, load_controller, protocol
from fairride_agents.benchmarking.run import entered
from fairride_agents.benchmarking.tasks import ENV, TASKS
from fairride_agents.cli import main
from fairride_agents.evaluation.episodes import Day, play
from fairride_agents.policies.actions import options_of
from fairride_agents.task import Task
from fairride_gym import FairRideEnv, FairRideWarning, InputError
from fairride_gym.registration import PRESETS
from tests.docs.test_docs import table
from tests.helpers import finish, make

DISPATCH = "FairRide-Dispatch-v0"
TOWN = {"city": 33, "supply": 0.8, "demand_scale": 0.5, "n_periods": 16}
QUICK = {"episodes": 1, "baselines": False}
BUSY = FairRideEnv.option_names.index("busy_hours")
EXAMPLES = Path(__file__).parents[2] / "examples"


def impatient(observation):
    return -0.5 * observation["options"][:, BUSY]


def by_hand(policy, **settings):
    env = make(DISPATCH, **settings)
    return finish(env, policy, env.reset(seed=protocol.TEST_SEEDS)[0])[-1][4]["summary"]


def scored(policy, env=None, **settings):
    return evaluate({"mine": policy}, env, **QUICK, **settings).episodes["mine"][0].summary


@pytest.fixture(scope="module")
def expected():
    summary = by_hand(impatient, **TOWN)
    assert summary != by_hand(lambda _: np.zeros(8192), **TOWN)
    return summary


@pytest.mark.parametrize("env", [None, DISPATCH, "FairRide-Cities-v0"])
def test_a_function_plays_as_the_dispatcher_of_any_id(env, expected):
    assert scored(impatient, env, **TOWN) == expected


def test_a_policy_for_lambda_plays_beside_it_and_equals_zeros():
    policies = {"zeros": lambda _: np.zeros(8192), "fixed": 0.3}
    result = evaluate(policies, lam=0.3, **QUICK, **TOWN)
    assert result.task.env_id == DISPATCH
    assert result.values("zeros").tolist() == result.values("fixed").tolist()


@pytest.mark.parametrize(
    "policy",
    [
        lambda seen: seen[0],
        lambda seen: np.mean(seen),
        lambda _: [0.5],
        lambda seen: len(seen) / 99,
    ],
)
def test_a_function_for_lambda_is_not_taken_for_one_of_options(policy):
    assert options_of(policy) is None


def test_a_functions_own_error_is_not_hidden():
    with pytest.raises(IndexError, match="index 99"):
        scored(lambda observation: observation["options"][:, 99], **TOWN)


def test_a_torch_module_gets_the_real_rows_or_the_whole_observation(expected):
    torch = pytest.importorskip("torch")

    class OfTheDict(torch.nn.Module):
        def forward(self, observation):
            return -0.5 * observation["options"][:, BUSY]

    class OfLambda(torch.nn.Module):
        def forward(self, observation):
            return observation[..., 0]

    head = torch.nn.Linear(len(FairRideEnv.option_names), 1, bias=False)
    head.weight.data[:] = 0
    head.weight.data[0, BUSY] = -0.5
    in_training = torch.nn.Sequential(head, torch.nn.Dropout(0.5))
    assert scored(in_training, **TOWN) == scored(OfTheDict(), **TOWN) == expected
    assert in_training.training
    assert options_of(OfLambda()) is None
    with pytest.raises(InputError, match=r"must take a tensor \(rows, 20\)"):
        scored(torch.nn.Linear(7, 1), DISPATCH, **TOWN)


@pytest.mark.parametrize(
    "own", [{}, {"lookahead": True}, {"max_options": 1024, "lam": 0.2}], ids=str
)
def test_the_benchmark_plays_it_in_the_task_with_the_ids_dispatch(own):
    settings = TASKS["scarce"] | {"n_periods": 16}
    policy = Variant(impatient, **own) if own else impatient
    entry = entered(Task(ENV, settings), "mine", policy)
    day = Day(protocol.TEST_SEEDS)
    assert play(*entry.fresh(day.seed), day).summary == by_hand(impatient, **settings, **own)


@pytest.mark.filterwarnings("ignore:mine has only two training seeds")
def test_seeds_are_one_method_beside_lookahead_and_get_a_report(tmp_path):
    seeds = [impatient, lambda observation: 0.5 * impatient(observation)]
    result = evaluate({"mine": seeds}, episodes=2, workers=1, **TOWN)
    assert result.by_seed("mine")[0, 0] == by_hand(impatient, **TOWN)["welfare"]
    assert result.tuned["lookahead"].startswith("lookahead, λ")
    assert "mine, run 2" in (result.save(tmp_path) / "report.html").read_text("utf-8")


def test_a_wrapper_around_the_options_is_played(expected):
    doubled = Wrapped(
        lambda observation: impatient(observation) / 2,
        lambda env: gym.wrappers.TransformAction(env, lambda action: 2 * action, None),
    )
    assert scored(doubled, DISPATCH, **TOWN) == expected


def test_the_shipped_scorer_is_rendered_and_its_evaluation_repeats(tmp_path):
    flags = [f"--env={DISPATCH}", "--controller=pretrained"]
    flags += [f"--set={name}={value}" for name, value in TOWN.items()]
    assert (
        main(["render", *flags, "--controller=0.5", "--every=16", f"--out={tmp_path}/a.gif"]) == 0
    )
    brief = ["--episodes=1", "--no-baselines", "--workers=1"]
    assert main(["evaluate", *flags, *brief, f"--out={tmp_path}/first"]) == 0
    assert main(["evaluate", f"--repeat={tmp_path}/first", f"--out={tmp_path}/again"]) == 0
    first, again = ((tmp_path / each / "episodes.csv").read_text() for each in ("first", "again"))
    assert first == again
    assert f",{by_hand(load_controller('pretrained', DISPATCH), **TOWN)['welfare']}," in first


def test_the_train_command_points_to_the_examples(tmp_path, capsys):
    pytest.importorskip("stable_baselines3")
    assert main(["train", f"--env={DISPATCH}", f"--out={tmp_path / 'run'}"]) == 1
    assert "docs/pair-scoring.md" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.fixture(scope="module")
def model():
    ppo = pytest.importorskip("stable_baselines3").PPO
    from fairride_agents.training.shared_head import SharedHeadPolicy

    env = make(DISPATCH, max_options=512, **TOWN)
    return ppo(SharedHeadPolicy, env, n_steps=16, batch_size=8, learning_rate=0.01, seed=0).learn(
        32
    )


def test_a_model_with_the_shared_head_plays_with_its_own_size(model, tmp_path):
    from fairride_agents.policies.sources import read_policy

    def most_likely(observation):
        return model.predict(observation, deterministic=True)[0]

    expected = by_hand(most_likely, max_options=512, **TOWN)
    assert expected != by_hand(lambda _: np.zeros(512), max_options=512, **TOWN)
    model.save(tmp_path / "model.zip")
    assert scored(model) == expected
    loaded = read_policy(str(tmp_path / "model.zip"), trusted=True)
    with pytest.warns(FairRideWarning, match="not known to be the env of its training"):
        assert scored(loaded, **TOWN) == expected
    assert sum(parameter.numel() for parameter in model.policy.parameters()) < 10_000


def test_the_shared_heads_probability_is_that_of_the_real_rows(model):
    import torch
    from scipy.stats import norm

    observation, _ = make(DISPATCH, max_options=512, **TOWN).reset(seed=0)
    is_real = observation["mask"]
    means = model.predict(observation, deterministic=True)[0]
    action = np.where(is_real, 0.01, 50).astype(np.float32)
    tensors, _ = model.policy.obs_to_tensor(observation)
    _, log_probability, entropy = model.policy.evaluate_actions(tensors, torch.tensor(action)[None])
    gaussians = norm(means[is_real], model.policy.log_std.exp().item())
    assert not is_real.all()
    assert log_probability.item() == pytest.approx(gaussians.logpdf(0.01).sum(), rel=1e-4)
    assert entropy.item() == pytest.approx(gaussians.entropy().sum(), rel=1e-4)


def test_the_td_example_learns_that_time_is_worth_pay():
    torch = pytest.importorskip("torch")
    network = runpy.run_path(str(EXAMPLES / "td_dispatcher.py"))["train"](
        0, episodes=8, **TOWN | {"n_periods": 60}
    )
    env = make(DISPATCH, **TOWN | {"n_periods": 60})
    observations = [step[0] for step in finish(env, impatient, env.reset(seed=0)[0])]
    early, late = (
        network(torch.from_numpy(seen["options"][seen["mask"]])).mean().item()
        for seen in (observations[0], observations[-3])
    )
    assert early > 0.1 > abs(late)


def test_the_sb3_example_runs(monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setitem(PRESETS[DISPATCH], "n_periods", 8)
    monkeypatch.setitem(gym.spec(DISPATCH).kwargs, "n_periods", 8)
    monkeypatch.setattr("sys.argv", ["example", "1"])
    assert runpy.run_path(str(EXAMPLES / "sb3_dispatcher.py"))["model"].num_timesteps == 240
    assert "Welfare against untrained" in capsys.readouterr().out


def test_the_table_of_columns_is_the_codes():
    documented = [name for name, _ in table("pair-scoring.md", "busy_hours")]
    assert documented == list(FairRideEnv.option_names)


def test_a_saved_network_gives_torchs_values_and_a_damaged_one_is_refused(tmp_path):
    torch = pytest.importorskip("torch")
    from benchmarks.td_dispatcher import as_pair_scorer

    network = runpy.run_path(str(EXAMPLES / "td_dispatcher.py"))["Value"]()
    as_pair_scorer(network, 0, {}).save(tmp_path)
    observation, _ = make(DISPATCH, **TOWN).reset(seed=0)
    values = network(torch.from_numpy(observation["options"])).detach().numpy()
    expected = np.where(observation["mask"], values, 0)
    assert load_controller(tmp_path)(observation) == pytest.approx(expected, abs=1e-6)

    path = tmp_path / "controller.json"
    path.write_text(path.read_text("utf-8").replace('"busy_hours",', ""), "utf-8")
    with pytest.raises(InputError, match="damaged"):
        load_controller(tmp_path)

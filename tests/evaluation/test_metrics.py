"""The user's own metrics and objective, and `vary`."""

import numpy as np
import pytest

from fairride_agents import LowerIsBetter, Variant, Varied, Wrapped, evaluate, protocol
from fairride_agents.cli import main
from fairride_agents.evaluation import metrics
from fairride_gym import InputError
from tests.helpers import SMALL, finish, make, summary

QUICK = {"episodes": 3, "baselines": False}
TINY = {"n_periods": 8, "demand_scale": 0.1}


def poorest(env):
    return env.utilities.min()


@LowerIsBetter
def waited(env):
    log = env.request_log()
    return np.nanmean(log["picked_up_at"] - log["requested_at"])


@pytest.mark.parametrize("workers", [1, 2])
def test_a_metric_that_recomputes_a_built_in_one_gets_its_figures(workers):
    policies = {"fair": 1, "mine": [0, 0.5, 0.9]}
    asked = [poorest, waited]
    result = evaluate(
        policies, metrics=asked, workers=workers, **QUICK, **SMALL | {"n_periods": 60}
    )
    for own, built_in in (("poorest", "fairness"), ("waited", "mean_wait")):
        assert result.by_seed("mine", own) == pytest.approx(result.by_seed("mine", built_in))
        ours, theirs = (result.compare("mine", metric=metric) for metric in (own, built_in))
        assert (ours, type(ours)) == (pytest.approx(theirs), type(theirs))
        assert ours.margin > 0
        assert own in result.table()[0]


def test_the_metrics_on_request_worked_out_on_paper():
    class Fleet:
        utilities = np.array([0.0, 2, *[4] * 9])

    assert metrics.jain(Fleet) == pytest.approx(38**2 / (11 * (4 + 9 * 16)))
    assert metrics.worst_tenth(Fleet) == 1
    result = evaluate(1, metrics=["worst_area_service_rate"], **QUICK, **SMALL)
    summary(env := make(**SMALL), 1, protocol.TEST_SEEDS)
    expected = env.unwrapped.summary(detailed=True)["worst_area_service_rate"]
    assert result.values("λ = 1", "worst_area_service_rate")[0] == expected


def test_a_constraint_is_shown_as_the_share_of_episodes_that_break_it():
    is_small = LowerIsBetter(lambda env: np.bool_(len(env.utilities) < 130))
    result = evaluate(1, metrics={"broken": is_small}, episodes=5, baselines=False, **SMALL)
    share = (result.values("λ = 1", "n_vehicles") < 130).mean()
    assert 0 < share < 1
    assert result.table()[0]["broken"] == f"{share:.1%}"


def test_the_baselines_are_tuned_for_the_objective_and_verdicts_go_by_it():
    settings = SMALL | {"n_periods": 30}
    result = evaluate({"mine": 0}, objective="gini", episodes=2, **settings)
    env = make(**settings)
    gini = {n: summary(env, float(n[4:]), protocol.VALIDATION_SEEDS)["gini"] for n in result.fixed}
    assert len(set(gini.values())) > 1
    assert result.reference == min(gini, key=gini.get)
    assert result.compare("mine") == result.compare("mine", metric="gini")
    assert "Gini against" in result.findings()[0]


def test_the_return_of_the_users_reward_is_reported_whatever_a_wrapper_does_to_it():
    from gymnasium.wrappers import TransformReward

    def reward(before, after):
        return after.max() - before.max()

    wrapped = Wrapped(lambda _: 1.0, lambda env: TransformReward(env, lambda _: 0.0))
    result = evaluate({"bare": 1, "wrapped": wrapped}, reward=reward, **QUICK, **SMALL)
    env = make(reward=reward, **SMALL)
    env.reset(seed=protocol.TEST_SEEDS)
    expected = sum(step[1] for step in finish(env))
    assert [result.values(name, "return")[0] for name in result.own] == [expected] * 2
    assert "Return" in result.table()[0]


def test_those_who_left_declined_and_cancelled_are_shown_where_that_is_on():
    titles = {"Left", "Declined", "Cancelled"}
    responses = {"log_off": 0.4, "acceptance": 0.8, "cancellation": 0.05}
    assert titles <= evaluate(1, **responses, **QUICK, **SMALL).table()[0].keys()
    assert titles.isdisjoint(evaluate(1, **QUICK, **SMALL).table()[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metrics": "jane"}, "Did you mean 'jain'"),
        ({"metrics": {"welfare": poorest}}, "another name"),
        ({"metrics": {"x": 3}}, "function of the env"),
        ({"metrics": lambda: 0}, "wrong parameters"),
        ({"metrics": lambda env: np.nan}, "one finite number"),
        ({"metrics": lambda env: env.utilities}, r"^.{0,150}one finite number"),
        ({"metrics": [lambda env: 0, lambda env: 1]}, "Two metrics"),
        ({"metrics": "declined_share"}, "only with acceptance"),
        ({"objective": "return"}, "only with reward"),
        ({"objective": "requests"}, "another objective"),
        ({"objective": poorest}, "a metric's name"),
        ({"vary": {"n_vehicle": [1, 2]}}, "Did you mean 'n_vehicles'"),
        ({"vary": {"n_vehicles": 3}}, "list of values"),
        ({"vary": {"n_vehicles": [3, 3]}}, "Give each once"),
        ({"vary": {"n_periods": [3]}}, "both set and varied"),
        ({"vary": {"max_wait": [9], "capacity": [1]}}, "one setting"),
        ({"vary": {"lambda": [0, 2]}}, "from 0 to 1"),
    ],
)
def test_a_mistake_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(1, **arguments, **QUICK, **TINY)


def test_each_value_of_a_setting_equals_a_separate_run():
    policies = {"mine": Variant(0.5, executor="welfare")}
    result = evaluate(policies, vary={"n_vehicles": np.array([30, 90])}, episodes=2, **TINY)
    rows = []
    for size in (30, 90):
        alone = evaluate(policies, episodes=2, **TINY, n_vehicles=size)
        assert (result.at(size).rows(), str(result.at(size))) == (alone.rows(), str(alone))
        rows += alone.rows()
    assert result.rows() == rows
    assert result.tables()[0].rows[-1]["n_vehicles = 90"] == alone.table()[-1]["Welfare"]


def test_each_lambda_equals_a_separate_run():
    def policies(lam):
        return {"rule": abs_first, "mine": Variant(lam, executor="welfare"), "seeds": [lam]}

    result = evaluate(policies(0.5), vary={"λ": [0.1, 0.9]}, **QUICK, **SMALL)
    for lam in (0.1, 0.9):
        alone = evaluate(policies(lam), **QUICK, **SMALL)
        assert (result.at(lam).rows(), str(result.at(lam))) == (alone.rows(), str(alone))
    frame = result.to_pandas()
    assert frame.groupby(["policy", "lambda"]).size().tolist() == [3] * 6
    (line,) = (
        each for each in result.figures()["frontier"].axes[0].lines if each.get_label() == "mine"
    )
    means = [each.values("mine", "mean_utility").mean() for each in result.evaluations]
    assert line.get_ydata().tolist() == means
    with pytest.raises(InputError, match="No policy has a fixed λ"):
        evaluate(abs_first, vary={"lambda": [0, 1]})


def abs_first(observation):
    return abs(observation[0])


def test_the_command_takes_metrics_and_values_and_repeats_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_metrics.py").write_text(
        "from fairride_agents import LowerIsBetter\n"
        "@LowerIsBetter\n"
        "def richest(env):\n"
        "    return env.utilities.max()\n"
    )
    command = "evaluate --controller 0 --controller 1 --no-baselines --episodes 2 --workers 1"
    command += " --set n_periods=8 --metric jain --objective own_metrics:richest"
    command += " --vary n_vehicles=[30,60],90 --out first"
    assert main(command.split()) == 0
    assert "| richest " in capsys.readouterr().out
    loaded = Varied.load("first")
    assert (loaded.values, loaded.at(90).scoring.sign) == (([30, 60], 90), -1)
    assert loaded.rows()[0]["n_vehicles_setting"] == "[30, 60]"
    assert main(["evaluate", "--repeat", "first/value-1", "--workers", "1", "--out", "again"]) == 0
    first, again = (tmp_path / name / "episodes.csv" for name in ("first/value-1", "again"))
    assert first.read_bytes() == again.read_bytes()

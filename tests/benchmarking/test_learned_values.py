import json
import warnings

import numpy as np
import pytest

from fairride_agents import LearnedValues, Variant, evaluate, learn_values, load_controller
from fairride_agents.cli import main
from fairride_agents.dispatchers.values import ValueExecutor
from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.data import Requests, RoadNetwork
from fairride_gym.simulation import Dispatcher
from tests.helpers import make, summary

ENV = "FairRide-Cities-v0"
TOWN = {"city": 33, "supply": 0.7, "demand_scale": 0.5, "n_periods": 60}


@pytest.fixture(scope="module")
def values():
    return learn_values(ENV, episodes=12, **TOWN)


def test_a_batch_worked_out_on_paper():
    """One vehicle in the middle of a street, and a trip of 120 s to either end."""
    places, ways = [[0, 0], [1000, 0], [2000, 0]], ([0, 1, 1, 2], [1, 0, 2, 1], [120] * 4)
    street = RoadNetwork([0, 1, 2], np.array(places, float), *map(np.array, ways), geographic=False)
    requests = Requests.on(street, [1, 2], [1, 1], [0, 2])
    west, middle, east = street.require([0, 1, 2])
    for best, goal in ((west, 0), (east, 2)):
        table = np.zeros((1, 7, 3))
        table[0, 4, best], table[0, :2, middle] = 50, [300, 100]
        executor = ValueExecutor(street.key, 30, np.ones(1), table)
        episode = Dispatcher(street, requests, [1], Config(n_periods=6, executor=executor))
        episode.step(0)
        assert episode.trip_log()["destination"].tolist() == [goal]
        # The trip weighs 120 + 60 + 50 − 100, and the other 80. The vehicle's price lies between.
        assert 80 + 100 - 300 <= executor.errors[0, middle] <= 130 + 100 - 300
        # From the other end, 120 s of driving leave the bonus and what follows the trip: 0.
        assert executor.errors[0, west + east - best] == 60

    table[0, 1, middle] = 231  # waiting is now worth more than either trip
    episode = Dispatcher(street, requests, [1], Config(n_periods=6, executor=executor))
    assert episode.step(0).served == 0


def test_learned_values_beat_lookahead_on_new_episodes(values):
    policies = {"values": values, "welfare": Variant(0.5, executor="welfare")}
    result = evaluate(policies, episodes=8, baselines=False)
    assert result.compare("values", "welfare", "mean_utility").verdict == "better"
    assert result.cautions == ()


def test_a_seed_fixes_the_table_and_fleets_of_other_sizes_get_tables_of_their_own():
    settings = TOWN | {"supply": [0.5, 2], "n_periods": 20, "episodes": 16}
    first, again, other = (learn_values(ENV, seed=s, **settings).executor for s in (0, 0, 1))
    assert np.array_equal(first.tables, again.tables)
    assert not np.array_equal(first.tables, other.tables)
    assert first.tables[0, 0].mean() > 1.2 * first.tables[-1, 0].mean()  # scarce vehicles earn more
    assert first.shares(round(first.fleets[1:3].mean()))[1:3] == pytest.approx(0.5, abs=0.05)
    assert (np.diff(first.tables, axis=1) <= 0).all()
    assert not first.tables[:, -1].any()


def test_saved_values_play_alike_and_remember_no_episode(values, tmp_path):
    values.save(tmp_path / "values")
    loaded = load_controller(tmp_path / "values")
    assert isinstance(loaded, LearnedValues)
    ours, theirs = (make(ENV, **TOWN, **each.settings) for each in (values, loaded))
    summary(theirs, loaded.lam, seed=1)
    assert summary(ours, values.lam, seed=2) == summary(theirs, loaded.lam, seed=2)


def test_the_command_takes_saved_values_and_repeats_the_evaluation(values, tmp_path, capsys):
    values.save(tmp_path / "values")
    flags = ["--episodes=2", "--no-baselines", "--workers=1", f"--out={tmp_path / 'first'}"]
    assert main(["evaluate", f"--controller={tmp_path / 'values'}", *flags]) == 0
    assert "generated city 33" in capsys.readouterr().out
    again = [f"--repeat={tmp_path / 'first'}", "--workers=1", f"--out={tmp_path / 'second'}"]
    assert main(["evaluate", *again]) == 0
    first, second = ((tmp_path / each / "episodes.csv").read_text() for each in ("first", "second"))
    assert first == second


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"city": 36}, "other roads"),
        ({"city": "any"}, "one city"),
        ({"n_periods": 61}, "60 periods of 30 s, not 61"),
        ({"pooling": True}, "Leave out pooling"),
    ],
)
def test_values_are_refused_where_they_do_not_hold(values, settings, message):
    with pytest.raises(InputError, match=message):
        evaluate(values, episodes=1, baselines=False, **settings)
    with pytest.raises(InputError, match=message):  # a Variant keeps their record of training
        evaluate(Variant(values, rebalancing=False), episodes=1, baselines=False, **settings)


def test_the_executor_alone_refuses_another_city_and_other_conditions_get_a_warning(values):
    with pytest.raises(InputError, match="other roads"):
        summary(make(ENV, **TOWN | {"city": 36}, **values.settings), 0.5, seed=0)
    with pytest.warns(FairRideWarning, match="learned with supply=0.7, traffic=None"):
        values.check(make(ENV, **TOWN | {"supply": 1.5, "traffic": 1.3}).unwrapped)


def saved_by_1_2(values, folder):
    """That release recorded fewer conditions, and nothing of the trips' content."""
    values.save(folder)
    stored = json.loads((folder / "controller.json").read_text("utf-8"))
    stored["training"].pop("trips", None)
    for name in ("max_delay", "capacity", "charge_rebalancing"):
        stored["training"]["conditions"].pop(name, None)
    (folder / "controller.json").write_text(json.dumps(stored | {"format_version": 3}))
    return load_controller(folder)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"max_delay": 300}, "max_delay=840"),
        ({"capacity": 1}, "capacity=4"),
        ({"charge_rebalancing": False}, "charge_rebalancing=True"),
    ],
)
def test_any_other_rule_of_the_market_gets_a_warning(values, other, message, tmp_path):
    for each in (values, saved_by_1_2(values, tmp_path)):
        with warnings.catch_warnings(action="error"):
            each.check(make(ENV, **TOWN).unwrapped)
        with pytest.warns(FairRideWarning, match=f"learned with {message}"):
            evaluate(Variant(each, rebalancing=False), episodes=1, baselines=False, **other)


@pytest.mark.filterwarnings("ignore:no date has enough trips")
def test_other_trips_get_a_warning(two_way_street, tmp_path):
    learned = learn_values(episodes=2, **two_way_street)
    other = tmp_path / "other.csv"
    other.write_text(two_way_street["trips"].read_text().replace(":07,", ":37,"))
    for each in (learned, saved_by_1_2(learned, tmp_path / "values")):
        assert "other trips" not in str(evaluate(each, episodes=1, baselines=False))
        with pytest.warns(FairRideWarning, match="learned on other trips"):
            evaluate(each, episodes=1, baselines=False, trips=other)


@pytest.mark.filterwarnings("ignore:no date has enough trips")
def test_only_training_dates_are_played(two_way_street, monkeypatch):
    played, start = set(), Dispatcher.__init__

    def noting(self, *arguments, date=None, **more):
        played.add(date)
        start(self, *arguments, date=date, **more)

    monkeypatch.setattr(Dispatcher, "__init__", noting)
    learned = learn_values(episodes=20, **two_way_street)
    assert played == {"2020-01-01", "2020-01-02", "2020-01-03"}
    assert evaluate(learned, episodes=2, baselines=False).split.test == ("2020-01-05", "2020-01-06")


@pytest.mark.parametrize(
    "settings", [{"episodes": 0}, {"lam": 2}, {"split": "test"}, {"executor": "welfare"}]
)
def test_bad_arguments_are_refused(settings):
    with pytest.raises(InputError):
        learn_values(**settings)


def test_a_damaged_file_is_refused(values, tmp_path):
    values.save(tmp_path)
    stored = json.loads((tmp_path / "controller.json").read_text("utf-8"))
    del stored["training"]["conditions"]
    (tmp_path / "controller.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="damaged"):
        load_controller(tmp_path)

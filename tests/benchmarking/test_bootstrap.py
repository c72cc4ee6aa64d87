import numpy as np
import pytest
from scipy import stats

from fairride_agents.benchmarking import bootstrap
from fairride_agents.benchmarking.bootstrap import interquartile_mean, score_interval

GAINS = np.array([-4.0, 1, 3, 4, 6, 9, 12, 30])  # percent, by task


def test_the_interquartile_mean_is_scipys():
    scores = np.random.default_rng(0).normal(size=(5, 11))
    for count in range(1, 12):
        expected = stats.trim_mean(scores[:, :count], 0.25, axis=1)
        assert interquartile_mean(scores[:, :count]) == pytest.approx(expected)


def test_a_score_worked_out_on_paper():
    reference = [np.array([[100.0, 300.0]])] * 4
    # Gains of 50%, 10%, −20% and, over two seeds, 0%: the middle two make 5%.
    ours = [[[150, 450]] * 2, [[140, 300]] * 2, [[80, 240]] * 2, [[90, 300], [110, 300]]]
    ours = [np.array(task, float) for task in ours]
    assert score_interval(ours, reference).mean == pytest.approx(5)
    theirs = [1.02 * task for task in reference]
    assert score_interval(ours, reference, theirs).mean == pytest.approx(3)


def test_no_margin_without_noise_and_no_verdict_from_one_episode():
    reference = [np.array([[100.0, 300.0, 700.0]])] * 4
    assert score_interval(reference, reference) == pytest.approx((0, 0, 0))
    single = [task[:, :1] for task in reference]
    assert score_interval([2 * task for task in single], single).verdict == "cannot tell"


def simulated(rng, days, n_seeds, seed_spread):
    """Welfare whose expected gains are GAINS. A seed's luck carries over to every task."""
    luck = rng.normal(0, seed_spread, (n_seeds, 1))
    return [
        day * (1 + (gain + luck + rng.normal(0, 2, (n_seeds, day.size))) / 100)
        for gain, day in zip(GAINS, days, strict=True)
    ]


@pytest.mark.parametrize(("n_seeds", "seed_spread"), [(1, 0), (3, 0), (3, 1.5)])
def test_the_interval_covers_the_true_score(monkeypatch, n_seeds, seed_spread):
    monkeypatch.setattr(bootstrap, "_RESAMPLES", 100)
    rng, truth, covered, called_different = np.random.default_rng(1), 5.5, [], []
    for _ in range(200):
        days = [rng.lognormal(8, 0.15, (1, 10)) for _ in GAINS]
        ours, twin = (simulated(rng, days, n_seeds, seed_spread) for _ in range(2))
        interval = score_interval(ours, days)
        covered.append(interval.low <= truth <= interval.high)
        called_different.append(score_interval(ours, days, twin).verdict != "cannot tell")
    assert np.mean(covered) >= 0.92
    assert np.mean(called_different) <= 0.08
    if seed_spread or n_seeds == 1:  # seeds that do not differ have their noise counted twice
        assert np.mean(covered) <= 0.99


def test_tasks_that_share_their_luck_do_not_count_as_independent():
    gains = np.random.default_rng(2).normal(5, 3, (1, 12))
    reference = [np.full((1, 12), 100.0)] * 8
    expected = stats.ttest_1samp(gains[0], 0).confidence_interval()
    found = score_interval([100 + gains] * 8, reference)
    assert found[1:] == pytest.approx(expected, abs=0.1)
    assert bootstrap.task_gain(100 + gains, reference[0])[1:] == pytest.approx(expected)

"""Training the network of `lookahead="learned"`."""

import numpy as np
import pytest

from fairride_agents.parallel import Compute
from fairride_agents.training.any_city import lessons, markets, teachers
from fairride_gym.data.cities import POOLS
from fairride_gym.simulation.value_network import ValueNetwork, predict


def test_markets_lie_in_the_training_cities_alone(monkeypatch):
    asked = []
    one_city = markets.generated_city(3)
    monkeypatch.setattr(markets, "generated_city", lambda city: asked.append(city) or one_city)
    for number in range(0, 96, 3):
        markets.Market(number)
    assert sorted(asked) == list(POOLS["train"])


def test_the_command_fits_a_network_to_its_teacher(tmp_path, monkeypatch):
    pytest.importorskip("torch")
    from fairride_agents.training.any_city import fit
    from fairride_agents.training.any_city.__main__ import train

    monkeypatch.setattr(teachers, "_RATES", np.array([0.5, 0.5]))
    monkeypatch.setattr(fit, "_EPOCHS", 300)
    path = train(tmp_path, seed=0, n_markets=1, compute=Compute(1))
    network = ValueNetwork.named(str(path))
    lesson = lessons.lesson_in(0, tmp_path / "teachers", seed=0)
    moments = zip(lesson.inputs, lesson.curves, strict=True)
    predicted = [predict(inputs.T.copy(), curves, *network)[0] for inputs, curves in moments]
    values = lesson.values[:, :, 0]
    assert (predicted - values).var(axis=1).mean() < 0.5 * values.var(axis=1).mean()
    with pytest.raises(SystemExit, match="exists"):
        train(tmp_path, seed=0, n_markets=1, compute=Compute(1))

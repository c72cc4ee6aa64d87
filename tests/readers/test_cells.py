import math

import numpy as np
import pytest

from fairride_gym.errors import InputError
from fairride_gym.io.tabular.cells import to_id, to_numbers


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["7.387", " 12 ", "1e2", None], [7.387, 12, 100, math.nan]),
        (["7,387", "12,5"], [7.387, 12.5]),
        (["1,200", "960", "80"], [1200, 960, 80]),
        (["7,387", "12.5"], [7387, 12.5]),
        (["0,387", "1.234,5", "1 234,5"], [0.387, 1234.5, 1234.5]),
        (["1,234.5", "1,234,567", "1'234"], [1234.5, 1234567, 1234]),
        (["\N{FULLWIDTH DIGIT SEVEN}", "−3", "about 4"], [7, -3, math.nan]),
    ],
)
def test_numbers(cells, numbers):
    np.testing.assert_array_equal(to_numbers(cells, "here"), numbers)


@pytest.mark.parametrize("cells", [["7,387", "12"], ["7.387", "12,5"]])
def test_thousands_are_never_guessed(cells):
    with pytest.raises(InputError, match="could be a fraction or thousands"):
        to_numbers(cells, "here")


def test_degrees_never_run_to_thousands():
    assert to_numbers(["40,758"], "here", degrees=True).tolist() == [40.758]


def test_ids():
    cells = [12, 12.0, " 012", "12,0", 1.7031e10, "1.000", "A 1"]
    assert [to_id(cell) for cell in cells] == [12, 12, 12, 12, 17_031_000_000, "1.000", "A 1"]

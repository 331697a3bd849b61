from datetime import date

import numpy as np
import pytest

from engine.market.forecasts import within_forecasts
from engine.market.resources import Resources
from engine.market.tables import TABLES

UNITS = {"resource": list("ABCDE"), "fuel": ["solar", "wind", "wind", "gas", "wind"], "zone": [*"NNNN", "S"]}


@pytest.mark.parametrize(
    ("zone", "total", "solar", "expected"),
    [
        ("N", 50, 10, [10, 10, 30, 70, 100]),
        ("N", 50, np.nan, [10, 10, 30, 70, 100]),
        ("N", 60, 50, [20, 10, 30, 70, 100]),
        ("N", 500, np.nan, [20, 20, 60, 70, 100]),
        ("N", np.nan, 5, [5, 20, 60, 70, 100]),
        ("N", np.nan, np.nan, [20, 20, 60, 70, 100]),
        ("", 90, 0, [0, 10, 30, 70, 50]),
    ],
)
def test_a_forecast_is_shared_in_proportion_and_raises_nothing(zone, total, solar, expected):
    resources = Resources.on(date.min, TABLES["resources"].canonical(UNITS))
    available, zones = np.array([[20.0, 20, 60, 70, 100]]), np.array([zone], dtype=object)
    assert within_forecasts(available, resources, zones, np.array([[total]]), np.array([[solar]]))[0] == pytest.approx(
        expected
    )

"""The quick ways of sorting short series, against numpy's."""

import numpy as np
import pytest

from engine.screens.offerlens.robust import Sample


@pytest.mark.parametrize("length", range(1, 10))
def test_many_short_series_have_numpys_medians_and_quantiles(length):
    random = np.random.default_rng(length)
    values = np.where(random.random((6000, length)) < 0.2, np.nan, random.random((6000, length)))
    values = values[~np.isnan(values).all(axis=1)]
    values = np.vstack([values, values])
    sample = Sample(values)
    assert (sample.median == np.ma.median(np.ma.masked_invalid(values), axis=1)).all()
    assert (sample.quantile(0) == np.nanmin(values, axis=1)).all()
    assert (sample.quantile(1) == np.nanmax(values, axis=1)).all()

"""Australia's and Colombia's published files, from the folder to the replication error."""

import pytest

from storage import api
from tests.outside import MARKETS, needs_market_data

pytestmark = [needs_market_data, pytest.mark.slow]


@pytest.mark.parametrize(("folder", "most"), [("nem-2019-05-16", 2.00), ("colombia", 3_850)])
def test_the_dispatch_comes_close_to_the_published_prices(tmp_path, folder, most):
    api.import_files(case := tmp_path / "real.olcase", MARKETS / folder)
    api.dispatch(case)
    assert float(dict(api.read_table(case, "summary").to_numpy())["replication_median_error"]) <= most

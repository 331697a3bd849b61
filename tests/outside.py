"""Data that belong to others live beside the checkout, if anywhere. Tests that read them skip without them."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
MARKETS = SHARED / "data" / "markets"

needs_market_data = pytest.mark.skipif(not MARKETS.is_dir(), reason="the operators' files are not beside the checkout")

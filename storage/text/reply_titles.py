"""The plain titles under which a reply sheet shows the input tables' columns, and by which they are known again."""

import re

from engine.currency import Currency
from storage.text.labels import words

_TITLES = {
    "marginal_cost": "Marginal cost ($/MWh)",
    "a": "Fuel use a (fuel per hour)",
    "b": "Fuel use b (fuel per MWh)",
    "c": "Fuel use c (fuel per hour per MW²)",
    "om": "Operation and maintenance ($/MWh)",
    "startup_cost": "Start-up cost ($ per start)",
    "startup_intermediate": "Warm start, if cheaper ($ per start)",
    "startup_hot": "Hot start, if cheaper ($ per start)",
    "price": "Contract price ($/MWh)",
    "share": "Share of output (0 to 1)",
    "above_mw": "Market price applies above (MW)",
    "mw": "Quantity sold (MW)",
    "time": "Time (start of period)",
    "minutes": "Length of period (minutes)",
    "available_mw": "Available capacity (MW)",
    "lead_hours": "Pre-dispatch lead (hours)",
}
"""Packs that are with participants have these, so a title that is reworded must still be read."""
_PATTERNS = {
    column: re.compile(re.escape(text).replace(r"\$", r"[^/()]+").replace("²", "."), re.IGNORECASE)
    for column, text in _TITLES.items()
}


def title(column: str, currency: Currency) -> str:
    """
    >>> title("om", Currency("COP")), title("valid_from", Currency())
    ('Operation and maintenance (COP/MWh)', 'Valid from')
    """
    return currency.unit(_TITLES.get(column) or words(column))


def column(header: str) -> str:
    """The column that has this title, or "". A title with another unit is not it.

    >>> column("Marginal cost (A$/MWh)"), column("Marginal cost ($/kWh)")
    ('marginal_cost', '')
    """
    text = " ".join(header.split())
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(text)), "") if "(" in text else ""

"""Money in words, the same in a test's reason, on the command line and in the window."""

import math


def dollars(value: float, places: int = 2) -> str:
    """
    >>> dollars(-1234.5), dollars(-0.001), dollars(float("nan"))
    ('-$1,234.50', '$0.00', 'unknown')
    """
    return "unknown" if math.isnan(value) else f"{'-' if round(value, places) < 0 else ''}${abs(value):,.{places}f}"

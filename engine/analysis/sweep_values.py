"""The values that a sweep of one parameter tries when the analyst gives none."""

import numpy as np

from engine.parameters import Parameter

_MULTIPLES = (0, 0.5, 1, 1.5, 2, 3, 5)
_FROM_ZERO = (0, 1, 5, 10, 25, 50, 100)


def usual_values(parameter: Parameter) -> list[str]:
    """Values around the parameter's own, as text."""
    value = parameter.value
    if isinstance(value, bool):
        return ["false", "true"]
    if isinstance(value, list):
        return list(dict.fromkeys(["", parameter.text]))
    if isinstance(value, str):
        return parameter.choices or [value]
    lowest = -np.inf if parameter.lowest is None else parameter.lowest
    highest = np.inf if parameter.highest is None else parameter.highest
    figures = np.multiply(parameter.sweep or _MULTIPLES, value) if value else np.array(_FROM_ZERO, dtype=float)
    if highest <= 2 * abs(value) and np.isfinite(lowest):
        figures = np.append(np.linspace(lowest, highest, 6), value)
    figures = np.clip(figures, lowest, highest)
    return [f"{figure:.12g}" for figure in np.unique(figures.round() if isinstance(value, int) else figures)]

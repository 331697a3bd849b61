"""A run made again for several values of one parameter, to see how many of its findings survive."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine import rulebooks
from engine import run as engine_run
from engine.errors import Refusal
from engine.inquiry.tables import INQUIRIES
from engine.market.source import Source
from engine.parameters import Parameter
from engine.progress import Progress, portion
from engine.run import Cores, Request
from engine.screens.findings import lasting_keys

_MULTIPLES = (0, 0.5, 1, 1.5, 2, 3, 5)
_FROM_NOUGHT = (0, 1, 5, 10, 25, 50, 100)


def usual_values(parameter: Parameter) -> list[str]:
    """Around its own value, as they would be typed."""
    value = parameter.value
    if isinstance(value, bool):
        return ["false", "true"]
    if isinstance(value, list):
        return list(dict.fromkeys(["", parameter.text]))
    if isinstance(value, str):
        return parameter.choices or [value]
    lowest = -np.inf if parameter.lowest is None else parameter.lowest
    highest = np.inf if parameter.highest is None else parameter.highest
    figures = np.multiply(_MULTIPLES, value) if value else np.array(_FROM_NOUGHT, dtype=float)
    if highest <= 2 * abs(value) and np.isfinite(lowest):
        figures = np.append(np.linspace(lowest, highest, 6), value)
    figures = np.clip(figures, lowest, highest)
    return [f"{figure:.12g}" for figure in np.unique(figures.round() if isinstance(value, int) else figures)]


def sweep(
    source: Source,
    request: Request,
    found: pd.DataFrame,
    key: str,
    values: Sequence[str],
    progress: Progress,
    cores: Cores,
) -> pd.DataFrame:
    """`found` are the run's findings that count, with their `lasting` keys. With no values, the usual are taken."""
    if not request.rulebook:
        raise Refusal("That run applied no rulebook, so it has no parameter to sweep. Choose one that did.")
    rules, own = rulebooks.up_to_date(request.rulebook), set(found["lasting"])
    values = values or (usual_values(rules.parameters[key]) if key in rules.parameters else [""])
    tried = {each.parameters[key].text: each for each in (rules.changed({key: value}) for value in values)}
    rows = []
    for number, (text, changed) in enumerate(tried.items()):
        step = portion(progress, number / len(tried), (number + 1) / len(tried))
        asked = replace(request, rulebook=changed, admitted=frozenset(found["lasting"][found["admitted"]]))
        findings = engine_run.run(source, asked, _saying(step, f"{key} = {text}"), cores=cores)["findings"]
        keys = lasting_keys(findings, request.stage or "")
        counted = findings[findings["reliable"] | keys.isin(asked.admitted)]
        surviving = int(keys[counted.index].isin(own).sum())
        value = changed.parameters[key].value
        rows.append(
            {
                "parameter": key,
                "value": float(changed.number(key)) if type(value) in (int, float) else text,
                "findings": len(counted),
                "surviving": surviving,
                "appeared": len(counted) - surviving,
                "episodes": counted["episode"].nunique(),
                "cost_to_load": counted["cost_to_load"].sum(),
            }
        )
    return INQUIRIES["sweep"].frame(pd.DataFrame(rows))


def _saying(progress: Progress, doing: str) -> Progress:
    return lambda done, _: progress(done, doing)

"""What is said of a period as a whole, once its days have been reported."""

from engine.market.inputs import Inputs
from engine.results import Result
from engine.run.gaps import gaps
from engine.screens import episodes, overcharge, structure
from engine.screens.report import Report
from engine.screens.screening import Screening


def concluded(report: Report, screening: Screening | None, inputs: Inputs) -> Result:
    if screening:
        screening.finish(report.result(), report)
    result = report.result()
    if screening:
        result.tables["gaps"] = gaps(inputs, screening, result)
    overcharge.enter(result)
    episodes.group(result)
    episodes.persistence(result, inputs.settings.timezone)
    structure.summarise(result)
    return result

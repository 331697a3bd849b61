"""What is said of a period as a whole, once its days have been reported."""

from engine.market.inputs import Inputs
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result
from engine.run import overcharge
from engine.run.gaps import gaps
from engine.screens import episodes, structure
from engine.screens.base import Screening


def concluded(report: ResultRecorder, screening: Screening | None, inputs: Inputs) -> Result:
    if screening:
        screening.finish(report.result(), report)
    result = report.result()
    if screening:
        result.tables["gaps"] = gaps(inputs, screening, result)
        overcharge.enter(result)
        episodes.group(result, screening.rules)
        episodes.persistence(result, screening.rules, inputs.settings.timezone)
    structure.summarise(result)
    return result

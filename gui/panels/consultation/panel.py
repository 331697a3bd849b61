"""The Consultation panel's tabs, in the order of the work."""

from gui.jobs import Jobs
from gui.model.workspace import Workspace
from gui.panels.consultation.case_log import CaseLog
from gui.panels.consultation.challenge import Challenge
from gui.panels.consultation.changes import Changes
from gui.panels.consultation.docket import Dockets
from gui.panels.consultation.sweep import Sweep
from gui.panels.consultation.what_if import WhatIf
from gui.panels.panel import Tabs
from gui.preferences import Preferences
from gui.tasks import Tasks


class Consultation(Tabs):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks, preferences: Preferences) -> None:
        shared = workspace, jobs, tasks
        dockets = Dockets(*shared, preferences)
        super().__init__(
            {
                "Episodes": dockets,
                "Break-evens": Challenge(*shared),
                "Sweep": Sweep(*shared),
                "What if": WhatIf(*shared),
                "Changes": Changes(workspace, jobs),
                "Log": CaseLog(*shared),
            }
        )
        dockets.ran_again.connect(lambda: self.open("Changes"))

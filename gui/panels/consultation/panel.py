"""The Consultation panel's tabs, in the order of the work."""

from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.model.workspace import Workspace
from gui.panels.base import Tabs
from gui.panels.consultation.case_log import CaseLogPanel
from gui.panels.consultation.challenge import ChallengePanel
from gui.panels.consultation.changes import ChangesPanel
from gui.panels.consultation.episodes import ConsultationEpisodesPanel
from gui.panels.consultation.sweep import SweepPanel
from gui.panels.consultation.what_if import WhatIfPanel
from gui.preferences import Preferences


class ConsultationPanel(Tabs):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks, preferences: Preferences) -> None:
        shared = workspace, jobs, tasks
        episodes = ConsultationEpisodesPanel(*shared, preferences)
        super().__init__(
            {
                "Episodes": episodes,
                "Break-evens": ChallengePanel(*shared),
                "Sweep": SweepPanel(*shared),
                "What if": WhatIfPanel(*shared),
                "Changes": ChangesPanel(workspace, jobs),
                "Log": CaseLogPanel(*shared),
            }
        )
        episodes.ran_again.connect(lambda: self.open("Changes"))

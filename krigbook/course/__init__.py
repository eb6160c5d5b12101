"""What the course's notebooks call: `setup`, `explore`, `dashboard`, `check` and two games."""

from typing import TYPE_CHECKING

import lazy_loader

from krigbook.course import apps as apps
from krigbook.course.display import setup
from krigbook.course.explorables.embedding import explore
from krigbook.course.grading import Exercise, Score, Wrong, check
from krigbook.server.embedding import dashboard

if TYPE_CHECKING:
    from krigbook.course.capstone.site.game import SiteGame
    from krigbook.course.capstone.trial.game import TrialGame

# The games need SciPy, which the commands that only copy or serve the course do not.
_GAMES = {"capstone.site.game": ["SiteGame"], "capstone.trial.game": ["TrialGame"]}
__getattr__ = lazy_loader.attach(__name__, submod_attrs=_GAMES)[0]

__all__ = [
    "Exercise",
    "Score",
    "SiteGame",
    "TrialGame",
    "Wrong",
    "check",
    "dashboard",
    "explore",
    "setup",
]

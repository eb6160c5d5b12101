"""What the notebooks of the course call: `setup`, `explore`, `dashboard` and `check`."""

from krigbook.course import apps as apps
from krigbook.course.display import setup
from krigbook.course.explorables.embedding import explore
from krigbook.course.grading import Exercise, Score, Wrong, check
from krigbook.server.embedding import dashboard

__all__ = ["Exercise", "Score", "Wrong", "check", "dashboard", "explore", "setup"]

"""What the notebooks of the course call: `setup`, `check` after each exercise, and `dashboard`."""

from krigbook.course.display import setup
from krigbook.course.grading import Exercise, Wrong, check
from krigbook.course.serving import dashboard

__all__ = ["Exercise", "Wrong", "check", "dashboard", "setup"]

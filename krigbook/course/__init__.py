"""What the notebooks of the course call: `setup` at the top, and `check` after each exercise."""

from krigbook.course.display import setup
from krigbook.course.grading import Exercise, Wrong, check

__all__ = ["Exercise", "Wrong", "check", "setup"]

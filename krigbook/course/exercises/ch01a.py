"""Chapter 1: Bayes' theorem."""

from krigbook.course.exercises import ch01
from krigbook.course.grading import Exercise, Wrong

EXERCISES = {
    "01a.1": ch01.EXERCISES["01.1"],
    "01a.2": ch01.EXERCISES["01.4"],
    "01a.3": Exercise(
        answer=0.9**13,
        hint="The likelihood of twelve clean drums is (1 - share) ** 12. Rescale it, and add up "
        "the bars above 0.1. Use a grid of 1,000 points or more.",
        wrong=[
            Wrong(
                0.9**12,
                "That is the likelihood of a share of exactly 0.1. Rescale the likelihood over a "
                "fine grid, and add up the bars above 0.1.",
            ),
            Wrong(1 - 0.9**13, "That is the chance that less than a tenth is over the limit."),
        ],
        rtol=0.03,
        lesson="Finding nothing in twelve drums is far from showing that there is nothing.",
    ),
    "01a.4": ch01.EXERCISES["01.5"],
}

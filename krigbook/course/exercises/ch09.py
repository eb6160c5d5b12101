"""Chapter 9: MCMC."""

import numpy as np
from scipy.special import gammaincc

from krigbook import mcmc
from krigbook.course.grading import Exercise, Score, Wrong


def _joins_both_sides(step: float) -> Score:
    if not 0 < step < np.inf:
        return Score(False, "A step is a positive number.")
    chains = mcmc.metropolis_hastings(
        lambda state: -(((abs(state["offset"]) - 5) / 0.4) ** 2) / 2,
        [{"offset": start} for start in (-9.0, -3.0, 3.0, 9.0)],
        step=float(np.ravel(step)[0]),
        adapt=False,
        draws=8000,
    )
    r_hat, ess = chains.summary().loc["offset", ["r_hat", "ess"]]
    report = f"Your step gives an R-hat of {r_hat:.3f} and an ESS of {ess:.0f}."
    return Score(chains.converged, report)


EXERCISES = {
    "09.1": Exercise(
        answer=np.exp(-0.8),
        hint="The rule uses the ratio of the two posteriors, and you were given their logarithms.",
        wrong=[
            Wrong(41.2 / 42.0, "That is a ratio of logarithms. Subtract them, then undo the log."),
            Wrong(np.exp(0.8), "That is upside down: the proposal goes on top."),
            Wrong(0.0, "A chain that never went downhill would only find the summit."),
        ],
        lesson="Only the difference counts, so any constant in the log posterior cancels.",
    ),
    "09.2": Exercise(
        answer=(0.6 / 0.01) ** 2 * 4000 / 500,
        hint="Find the ESS that sd / √ESS = 0.01 asks for, then the draws that give it.",
        wrong=[
            Wrong(3600, "That is the ESS needed. Each effective draw costs eight real ones."),
            Wrong(480, "The error falls as the square root of the ESS, so square the ratio."),
        ],
        lesson="One more correct digit costs a hundred times the draws.",
    ),
    "09.3": Exercise(
        # The total rate has a gamma posterior of shape 8, cut off at the background.
        answer=gammaincc(8, 9) / gammaincc(8, 4),
        rtol=0,
        atol=0.07,
        hint="The log likelihood is 7 log(rate + 4) − (rate + 4), and -inf for a negative rate.",
        wrong=[
            Wrong(gammaincc(8, 5), "That credits every count to the source. Add the background."),
            Wrong(gammaincc(8, 4) - gammaincc(8, 9), "That is the chance of being under 5."),
        ],
        lesson="A sampler needs only the log posterior, bounds included.",
    ),
    "09.4": Exercise(
        answer=10.0,
        accepts=_joins_both_sides,
        hint="A step must often be as long as the gap between the two peaks, but not far longer.",
        wrong=[Wrong(1.0, "That suits one peak, and never reaches the other.")],
        lesson="A good step here is refused about nine times in ten. Judge by R-hat and ESS.",
    ),
}

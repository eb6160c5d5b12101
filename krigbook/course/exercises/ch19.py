"""Answers to the exercises of chapter 19, a site to win or lose."""

from __future__ import annotations

from functools import cache

from scipy.spatial.distance import cdist

from krigbook.course.capstone.account import euros
from krigbook.course.capstone.site import rivals
from krigbook.course.capstone.site.game import SiteGame, SiteOutcome
from krigbook.course.grading import Exercise, Score, Wrong

_BLIND, _HURRIED, _FRESH = 7, 8, 100
_SEEN = {1, 16, _BLIND, _HURRIED}
_ONE_ROUND = 21_000
_HAND_IN = "The check takes the outcome of `.dig(plan)`."


@cache
def _bills_by_cut_off() -> dict[float, int]:
    site = SiteGame(1)
    fit, grid = rivals.bayesian_survey(site)
    chance = fit.predict(grid, microscale=True).sf(site.limit)
    outcome = site.dig(chance > 1 / 8)
    return {cut_off: outcome.what_if(chance > cut_off) for cut_off in (1 / 8, 1 / 2)}


def _circles(seed: int, widening: float) -> SiteOutcome:
    """Dig every record's circle, so many times as wide, with no survey."""
    site = SiteGame(seed)
    distances = cdist(site.grid.points, site.records[["x", "y"]])
    return site.dig((distances < widening * site.records["radius"].to_numpy()).any(axis=1))


def _perfect(seed: int) -> SiteOutcome:
    """An answer that passes at once, by looking at the truth. The solutions play fairly."""
    site = SiteGame(seed)
    return site.dig(_circles(seed, 0).truth > site.limit)


def _itemised(outcome: SiteOutcome) -> str:
    survey, digging, left, total = map(euros, outcome.bill().values())
    return (
        f"Your plan cost {total}: {survey} for the survey, {digging} for digging and {left} for "
        "what it left behind."
    )


def _other_site(outcome: SiteOutcome, seed: int) -> Score:
    return Score(False, f"That is site {outcome.seed}, and this exercise is about site {seed}.")


def _from_the_history_alone(outcome: SiteOutcome) -> Score:
    if outcome.seed != _BLIND:
        return _other_site(outcome, _BLIND)
    return Score(outcome.bill()["survey"] == 0 and outcome.total() < 300_000, _itemised(outcome))


def _in_one_round(outcome: SiteOutcome) -> Score:
    if outcome.seed != _HURRIED:
        return _other_site(outcome, _HURRIED)
    rival = outcome.total("Bayesian plan")
    passed = outcome.bill()["survey"] <= _ONE_ROUND and outcome.total() <= 1.5 * rival
    report = f"With all its rounds the Bayesian plan cost {euros(rival)}."
    return Score(passed, f"{_itemised(outcome)} {report}")


def _against_the_consultant(outcome: SiteOutcome) -> Score:
    if outcome.seed in _SEEN:
        return Score(False, f"The chapter has used site {outcome.seed}, so take another seed.")
    kriging, bayesian = outcome.total("half-limit kriging"), outcome.total("Bayesian plan")
    report = f"Half-limit kriging cost {euros(kriging)}, and the Bayesian plan {euros(bayesian)}."
    return Score(outcome.total() < kriging, f"{_itemised(outcome)} {report}")


EXERCISES = {
    "19.1": Exercise(
        answer=lambda: _bills_by_cut_off()[1 / 2],
        rtol=0,
        hint="Compare the last `chance` with 0.5, and give that plan to `outcome.what_if`.",
        wrong=[Wrong(lambda: _bills_by_cut_off()[1 / 8], "That is the bill at one eighth.")],
        lesson="Here the bolder rule was lucky, and nearly tied. Over 50 sites it is far dearer.",
    ),
    "19.2": Exercise(
        answer=lambda: _circles(_BLIND, 1.5),
        accepts=_from_the_history_alone,
        hint=f"Buy nothing, and dig generous circles around the records. {_HAND_IN}",
        wrong=[
            Wrong(lambda: _circles(_BLIND, 0), "Each cell left costs as much as digging eight."),
            Wrong(lambda: _circles(_BLIND, 100), "Most of the yard is far from any record."),
        ],
        lesson="This history happens to be complete. With no survey, you could not have known.",
    ),
    "19.3": Exercise(
        answer=lambda: _perfect(_HURRIED),
        accepts=_in_one_round,
        hint=f"Use `first_round`, fit once, and dig above a chance of one eighth. {_HAND_IN}",
        wrong=[Wrong(lambda: _circles(_HURRIED, 100), "A first round would pay for itself.")],
        lesson="Both bills include the survey, so any difference is what the rounds gained.",
    ),
    "19.4": Exercise(
        answer=lambda: _perfect(_FRESH),
        accepts=_against_the_consultant,
        hint=f"See on `.map()` where the money went, and then play another seed. {_HAND_IN}",
        wrong=[Wrong(lambda: _circles(_FRESH, 100), "A survey costs far less than clean soil.")],
        lesson="One win may be luck. Play a few more seeds before you trust your plan.",
    ),
}

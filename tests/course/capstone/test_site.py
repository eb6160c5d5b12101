"""The site game keeps its secret and its accounts, and its rivals play by the learner's rules."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.course import SiteGame, materials
from krigbook.course.capstone.site import campaign, rivals
from krigbook.course.capstone.site.events import simulate_past

WEST, EAST = [[10, 10], [30, 50], [33, 70]], [[90, 20], [120, 80]]
NOTHING = np.zeros(600, bool)


def test_the_order_of_buying_changes_no_result_and_no_bill():
    one, other = SiteGame(5), SiteGame(5)
    one.sample(WEST), one.scan(EAST), one.sample(EAST)
    other.sample(EAST[::-1]), other.sample(WEST[::-1]), other.scan(EAST)
    assert one.samples.to_frame().equals(other.samples.to_frame())
    assert one.readings.to_frame().equals(other.readings.to_frame())
    assert one.spent == other.spent == 3 * 500 + 5 * 400 + 2 * 40
    assert one.history == other.history != SiteGame(6).history


def test_without_a_seed_the_site_is_that_of_seed_0():
    assert SiteGame().seed == 0
    assert SiteGame().history == SiteGame(0).history


def test_a_cell_is_paid_for_once_however_it_is_named():
    site = SiteGame(5)
    first = site.sample([[9, 9], [11.9, 8]])
    assert first.coords.tolist() == [[10, 10]]
    assert site.sample([10, 10]).to_frame().equals(first.to_frame())
    assert (site.spent, site.balance) == (900, 29_100)


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (lambda site: site.sample(site.grid.points[:74]), "costs €30,100.* at most 73"),
        (lambda site: site.sample([[5, 5], [121, 5]]), r"\(121, 5\) is off the site"),
        (lambda site: site.scan([[5, -0.1]]), "off the site"),
        (lambda site: site.scan([[5, np.nan]]), "missing"),
        (lambda site: site.sample([]), "empty"),
        (lambda site: site.sample([[1, 2, 3]]), "shape"),
        (lambda site: site.samples, "No sample has been bought"),
        (lambda site: site.dig(np.ones((20, 30))), r"shape \(20, 30\).* 600 cells"),
        (lambda site: site.dig(np.full(600, 0.3)), "holds 0.3.* cut-off"),
        (lambda site: site.dig(np.full(600, np.nan)), "holds nan"),
        (lambda site: site.dig(...), "Replace the ... with a plan"),
        (lambda site: SiteGame(-1), "whole number"),
    ],
)
def test_a_refused_move_costs_nothing_and_leaves_the_game_open(move, message):
    site = SiteGame(5)
    with pytest.raises(kb.InputError, match=message):
        move(site)
    assert site.spent == 0
    assert len(site.sample(site.grid.points[:73])) == 73


def test_after_the_reveal_old_moves_can_be_repeated_and_new_ones_cannot():
    site, plan = SiteGame(5), NOTHING.copy()
    site.sample(WEST)
    outcome = site.dig(plan)
    assert len(site.sample(WEST)) == 3
    assert site.dig(plan) is outcome
    with pytest.raises(kb.InputError, match="truth has been shown"):
        site.scan(WEST)
    bill = outcome.total()
    plan[:] = outcome.truth > site.limit
    with pytest.raises(kb.InputError, match="what_if"):
        site.dig(plan)
    with pytest.raises(kb.InputError, match="'half-limit kriging'"):
        outcome.total("kriging")
    assert (outcome.total(), site.spent) == (bill, 1_700)


def test_the_bill_is_the_sum_of_the_prices_cell_by_cell():
    site = SiteGame(1)
    site.scan(WEST)
    plan = site.grid.points[:, 0] < 50
    outcome = site.dig(plan)
    cells = zip(plan.tolist(), outcome.truth.tolist(), strict=True)
    by_hand = 620 + sum(1_000 if dug else 8_000 if value > 1 else 0 for dug, value in cells)
    assert outcome.bill()["left behind"] > 0
    assert outcome.total() == outcome.what_if(plan) == by_hand
    assert outcome.total("dig everything") == 600_000


def test_nothing_public_depends_on_the_truth_before_it_is_bought():
    def public(site):
        names = {name for name in dir(site) if name[0] != "_"} - {"samples", "readings"}
        return [repr(site), *(repr(getattr(site, name)) for name in sorted(names))]

    site, twin = SiteGame(1), SiteGame(1)
    past = twin._yard.past
    emptied = replace(
        past, records=tuple(replace(record, spill=None) for record in past.records), unrecorded=()
    )
    twin._yard = replace(SiteGame(2)._yard, past=emptied)
    assert public(site) == public(twin)


def test_the_measurements_are_as_the_chapter_describes_them():
    yard = SiteGame(1)._yard
    errors = np.log(yard.result / yard.activity)[yard.activity > 0.6]
    assert abs(errors.mean()) < 0.03
    assert errors.std() == pytest.approx(0.1, abs=0.02)
    assert set(yard.result[yard.censored]) == {0.2, 0.3, 0.4}
    assert yard.activity[yard.censored].max() < 0.6
    # The logarithms are far more skewed than those of a lognormal field.
    assert stats.skew(np.log(yard.activity)) > 1


def test_the_history_is_informative_but_imperfect():
    pasts = [simulate_past(np.random.default_rng(seed)) for seed in range(100)]
    records = [record for past in pasts for record in past.records]
    true = {
        kind: np.mean([record.spill is not None for record in records if record.evidence == kind])
        for kind in rivals.BELIEF
    }
    assert 1 > true["survey"] > true["logbook"] > max(true["hearsay"], true["cleaned"]) > 0.2
    assert 0.4 < np.mean([bool(past.unrecorded) for past in pasts]) < 0.8


def test_a_rival_decides_from_what_it_bought_alone():
    site = campaign.Campaign(2)
    with holding_warnings():
        plan = rivals.half_limit_plan(site)
    unbought = {
        kind: ~np.isin(np.arange(600), site._account.bought(kind)) for kind in ("sample", "reading")
    }
    blind = campaign.Campaign(2)
    blind._yard = replace(
        site._yard,
        activity=None,
        result=np.where(unbought["sample"], 99, site._yard.result),
        reading=np.where(unbought["reading"], 9999, site._yard.reading),
    )
    with holding_warnings():
        assert np.array_equal(rivals.half_limit_plan(blind), plan)
    assert (site.spent, len(site.samples), len(site.readings)) == (30_000, 40, 300)


def test_the_rivals_can_play_a_yard_where_nothing_is_detected():
    for strategy in (rivals.half_limit_plan, lambda site: rivals.bayesian_plan(site, 0)):
        site = campaign.Campaign(2)
        limits = np.resize([0.2, 0.3, 0.4, 0.3, 0.2, 0.4, 0.3], 600)
        rates = np.random.default_rng(0).normal(100, 5, 600)
        site._yard = replace(site._yard, result=limits, censored=~NOTHING, reading=rates)
        with holding_warnings():
            assert strategy(site).sum() < 60


@pytest.mark.parametrize("name", ["19_a_site_to_win_or_lose", "20_a_trial_to_win_or_lose"])
def test_the_lines_that_a_chapter_shows_cost_what_the_bayesian_rival_costs(name):
    """nbval runs the chapter, so its stored table is that of today's code."""
    cells = json.loads((materials.original() / f"{name}.ipynb").read_text(encoding="utf-8"))[
        "cells"
    ]
    shown = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    lines = [line for data in shown for line in data.get("text/plain", ())]
    you, rival = (
        next(line for line in lines if line.startswith(player)).removeprefix(player).split()
        for player in ("you ", "Bayesian plan ")
    )
    assert you == rival
    assert you[0] == "30000"


def test_the_maps_draw_each_record_and_each_kind_of_mistake():
    site = SiteGame(1)
    samples = site.sample([[54, 18], [110, 10]])
    for figure in (site.map(), site.map(survey=samples), site.map(NOTHING, survey=samples)):
        assert [layer.text for layer in figure if hasattr(layer, "text")] == list("ABCDEF")
    plan = site.grid.points[:, 0] < 50
    outcome = site.dig(plan)
    above = outcome.truth > 1
    squares = [len(layer) for layer in outcome.map() if type(layer).__name__ == "Rectangles"]
    assert squares == [sum(plan & above), sum(plan & ~above), sum(~plan & above)]

"""The rule and the sums, on draws and samples that are made by hand."""

import numpy as np
import pytest

import krigbook as kb
from krigbook.release import Job, Rule, Scaling, read_job
from krigbook.release.judging import judge
from krigbook.release.remedies import ground_to_clean
from krigbook.release.samples import net_sums, rank_test, reference_sums, sums_of

GRID = kb.Grid([np.arange(0.5, 10), np.arange(0.5, 10)])
RULE = Rule({"A": 1.0}, area_factors={"A": {1: 10, 4: 5, 25: 2}})
LIMITS = {"Cs-137": 1.0, "Co-60": 0.1}


def floor(*spots):
    values = np.full((10, 10), 0.1)
    for where, level in spots:
        values[where] = level
    return values.ravel()


def test_each_part_of_the_rule_fails_the_floor_that_is_built_to_fail_it():
    square = np.s_[:2, :2]
    floors = [
        floor((square, 3.0)),  # 0.216 + (3 - 0.216) / 5 = 0.77
        floor((square, 5.1)),
        floor((square, 3.0), (np.s_[7:9, 7:9], 3.0)),  # 0.332 + 2 × 0.534 = 1.4
        floor((np.s_[:5, :5], 1.1), (np.s_[2, 2], 10.5)),  # the large area's mean is only 1.48
        floor((np.s_[:, :], 1.01)),
        floor((np.s_[3, :4], 5.1)),  # a crack of 4 m², which fills no square
    ]
    found = judge({"A": np.array(floors)}, GRID, np.ones(100), RULE)
    assert found.mean == pytest.approx(np.mean(floors, axis=1))
    assert found.alone.tolist() == [True, False, True, False, False, False]
    assert found.together[[0, 2]].tolist() == [True, False]
    assert found.meets.tolist() == [True, *[False] * 5]
    assert found.failing.sum(axis=1).tolist() == [0, 4, 8, 1, 100, 4]


def test_a_negative_mean_makes_no_room_for_another_nuclide():
    fractions = {"A": np.full((1, 100), 1.2), "B": np.full((1, 100), -0.5)}
    assert not judge(fractions, GRID, np.ones(100), Rule({"A": 1, "B": 1})).meets[0]


def test_the_ground_to_clean_is_the_hot_spot():
    hot = floor((np.s_[:2, :2], 8.0))
    clean = ground_to_clean({"A": np.tile(hot, (20, 1))}, GRID, np.ones(100), RULE, 0.95)
    assert 3 <= clean.sum() <= 4 and (hot[clean] == 8).all()


LAB = (
    b"Sample,x (m),y (m),Type,Nuclide,Result,Unit\n"
    b"A,0,0,grid,Cs-137,0.3,Bq/g\nA,0,0,grid,Co-60,<0.02,Bq/g\n"
    b"B,5,0,grid,Cs-137,0.5,Bq/g\n"
    b"C,3,4,biased,Cs-137,2,Bq/g\nC,3,4,biased,Co-60,0.4,Bq/g\n"
)


def test_sums_keep_non_detects_scaled_nuclides_and_missing_results():
    scaling = b"nuclide,key,ratio,gsd\nSr-90,cs137,0.5,1\n"
    criteria = b"nuclide,value,unit\nCs-137,1,Bq/g\nCo-60,100,Bq/kg\nSr-90,2000,Bq/kg\n"
    job = read_job(LAB, criteria=criteria, scaling=scaling)
    assert job.rule.limits == pytest.approx(LIMITS | {"Sr-90": 2})
    sums = sums_of(job.surveys, job.rule, job.planned)
    assert sums.lower == pytest.approx([0.375, 0.625, 6.5])
    assert sums.upper == pytest.approx([0.575, 0.625, 6.5])
    assert sums.planned.tolist() == [True, True, False]
    assert sums.sample(open_ended=True).upper[1] == np.inf
    verdict = rank_test(sums, None, 0.05)
    assert not verdict.passed and verdict.n == 2 and verdict.notes


def test_replicates_count_once_in_the_sign_test():
    places = np.repeat([[0, 0], [1, 0], [0, 1], [1, 1], [2, 2]], 3, axis=0)
    values = np.append(np.full(14, 0.2), 1.5)
    verdict = rank_test(sums_of({"A": kb.Survey(places, values)}, RULE, {}), None, 0.05)
    assert (verdict.n, verdict.statistic, verdict.passed) == (5, 4, False)


def test_a_reference_area_needs_no_positions_and_takes_the_samples_unit():
    reference = b"Sample,Nuclide,Result,Unit\nR1,Cs-137,100,Bq/kg\nR1,Co-60,<20,Bq/kg\nR2,Cs-137,300,Bq/kg\nR2,Co-60,30,Bq/kg\n"  # noqa: E501
    sums = reference_sums(read_job(LAB, criteria=LIMITS, background=reference))
    assert (sums.lower, sums.upper) == (pytest.approx([0.1, 0.6]), pytest.approx([0.3, 0.6]))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"criteria": {"Cs-137": 1.0}}, 'no limit for "Co-60"'),
        ({"criteria": None}, 'no limit for "Cs-137"'),
        ({"planned": "Type=random"}, "It has .*grid"),
        ({"scaling": b"nuclide,key,ratio,gsd\nSr-90,Cs-137,1,2\n"}, "Sr-90 .* has no limit"),
        ({"scaling": b"nuclide,key,ratio,gsd\nSr-90,Am-241,1,2\n"}, "was not measured"),
        ({"scaling": b"nuclide,key,ratio,gsd\nSr-90,Cs-137,1,0.3\n"}, "factor of 1 or more"),
        ({"area_factors": b"area,factor\n1,2\n10,5\n"}, "rise with the area"),
        ({"area_factors": b"area (ft2),factor\n1,5\n10,2\n"}, "Give them in m²"),
        ({"area_factors": b"nuclide,area,factor\nCs-137,1,5\n"}, "no area factors for Co-60"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_refused(options, said):
    with pytest.raises(kb.InputError, match=said):
        read_job(LAB, **({"criteria": LIMITS} | options))


def test_layers_are_not_averaged():
    lab = b"x,y,depth (m),Cs-137\n0,0,0-0.1,5\n0,0,0.1-0.5,0.1\n40,30,0-0.1,4\n"
    with pytest.raises(kb.InputError, match="several depths"):
        read_job(lab, criteria={"Cs-137": 1.0})


def test_an_uncertain_ratio_counts_at_its_mean_in_a_sample():
    rule = Rule({"A": 1, "B": 2}, {"B": Scaling("A", 0.5, 2.0)})
    drawn = 0.5 * np.random.default_rng(0).lognormal(0, np.log(2), 200_000)
    assert rule.weights("A")["B"] == pytest.approx(drawn.mean() / 2, rel=0.01)


def test_replicates_in_the_reference_area_count_at_their_lowest():
    places = np.repeat([[0.0, 0.0], [5.0, 0.0]], 2, axis=0)
    survey = kb.Survey(places, [0.2, 0.9, 0.8, 0.4])
    job = kb.release.Job({"A": survey}, kb.release.Rule({"A": 1.0}), background={"A": survey})
    assert reference_sums(job).upper.tolist() == [0.2, 0.4]


@pytest.mark.parametrize("kind", ["off-grid", "non-random", "not planned", "grid duplicate"])
def test_a_sample_that_is_not_on_the_plan_is_not_counted_as_planned(kind):
    file = f"x,y,type,Cs-137\n0,0,grid,0.2\n5,0,grid,0.1\n3,4,{kind},0.5\n".encode()
    job = kb.release.read_job(file, criteria={"Cs-137": 1.0})
    assert job.is_planned("Cs-137").tolist() == [True, True, False]


def test_a_result_without_a_position_is_refused():
    file, places = b"id,Cs-137\nA,0.2\nB,0.1\nC,0.3\nH,50\n", b"id,x,y\nA,0,0\nB,5,0\nC,3,4\n"
    with pytest.raises(kb.InputError, match="A release may lose no result"):
        kb.release.read_job(file, criteria={"Cs-137": 1.0}, locations=places)


def test_a_negative_result_offsets_nothing_and_a_missing_one_follows_the_mixture():
    places = np.arange(8.0).reshape(4, 2)
    surveys = {
        "A": kb.Survey(places, [0.2, 0.4, 1.2, 0.9]),
        "B": kb.Survey(places[:3], [0.3, 0.6, -0.3]),
    }
    job = Job(surveys, Rule({"A": 1, "B": 1}))
    net = net_sums(sums_of(surveys, job.rule, {}), job)
    assert net.upper == pytest.approx([0.5, 1.0, 1.2, 0.9 * (1 + 0.9 / 1.8)])


@pytest.mark.parametrize(
    ("first", "kind"),
    [("site grid", "judgmental"), ("random start", "biased"), ("no", "grid infill")],
)
def test_another_column_does_not_make_a_chosen_sample_planned(first, kind):
    lab = f"x,y,Remark,Type,Cs-137\n0,0,{first},grid,0.2\n5,1,{first},{kind},0.1\n"
    job = read_job(lab.encode(), criteria={"Cs-137": 1.0})
    assert job.is_planned("Cs-137").tolist() == [True, False]


def test_the_units_own_results_are_no_background():
    lab = b"x,y,area,Cs-137\n0,0,unit,2\n5,1,unit,3\n50,0,reference,0.1\n55,4,reference,0.2\n"
    with pytest.raises(kb.InputError, match="holds the unit's own results"):
        read_job(lab, criteria={"Cs-137": 1}, planned="all", where={"area": "unit"}, background=lab)


def test_nuclides_that_were_not_named_are_not_dropped_in_silence():
    lab = b"x,y,Cs-137,Co-60\n0,0,0.2,7\n5,1,0.1,9\n"
    with pytest.warns(kb.KrigbookWarning, match="Any other nuclide in the file was left out"):
        read_job(lab, criteria={"Cs-137": 1}, planned="all", nuclide=["Cs-137"])

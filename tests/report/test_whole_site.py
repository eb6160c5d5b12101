"""The report on a whole site, on a small one whose answer can be worked out by hand.

The yard is 40 × 40 m. Fill lies over clay at exactly 1 m. Lead is far above its criterion in all
the fill, and far below it in the clay, so 1,600 m³ exceed.
"""

import io
import json
import os
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import shapely

import krigbook as kb
from krigbook.report.blocks import Figure
from krigbook.report.settings import WholeSettings, read_settings
from krigbook.report.whole.example import example_settings

ODD = "=Zn<b>$x$</b>"
CRITERIA = f"""analyte,value,unit,class,price
Pb,0.02,%,non-hazardous,50
Lead,100000,mg/kg,hazardous,200
{ODD},100,mg/kg,non-hazardous,
Copper,5,g/kg,non-hazardous,
Benzene,0.1,mg/kg,non-hazardous,
Nickel,100,mg/kg,non-hazardous,
,,,inert,10
"""
QUICK = {"cells": 256, "draws": 100, "hot_spots": False}


def write_site(folder, benzene="<10"):
    rng = np.random.default_rng(0)
    lines = ["Hole,x (m),y (m),Top (m),Base (m),Stratum,Analyte,Result,Unit"]
    for hole, (x, y) in enumerate(np.mgrid[5:40:10, 5:40:10].reshape(2, -1).T):
        for top, stratum, lead, zinc in [(0, "fill", 2000, 100), (1, "clay", 20, 10)]:
            results = {"Lead": lead, ODD: zinc, "Copper": 30, "Boron": 2}
            start = f"<i>{hole},{x},{y},{top},{top + 1},{stratum}"
            lines += [
                f"{start},{name},{level * rng.lognormal(0, 0.2):.4g},mg/kg"
                for name, level in results.items()
            ]
            lines += [f"{start},Benzene,{benzene},ug/kg", f"{start},Asbestos,Chrysotile,"]
    (folder / "lab.csv").write_text("\n".join(lines))
    (folder / "criteria.csv").write_text(CRITERIA)
    (folder / "site.csv").write_text("x,y\n0,0\n40,0\n40,40\n0,40\n")
    (folder / "zones.csv").write_text("zone,x,y\nwest,0,0\nwest,10,0\nwest,10,40\nwest,0,40\n")
    return folder / "lab.csv"


def made(file=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kb.KrigbookWarning)
        return kb.report.from_file(file, **QUICK | options)


def first_page(report):
    return " ".join(getattr(block, "text", "") for block in report.sections[0].blocks)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("yard"))


@pytest.fixture(scope="module")
def report(lab):
    files = {"criteria": "criteria.csv", "outline": "site.csv", "zones": "zones.csv"}
    options = {name: lab.with_name(file) for name, file in files.items()}
    density = {"Fill": 1.5, "clay": 2.0}
    options["export"] = "geotiff"
    return made(lab, **options, depth="0,2", density=density, price={"Inert": 20}, leave=0.01)


@pytest.fixture(scope="module")
def folder(report, lab):
    return report.write(lab.with_name("out")).parent


@pytest.fixture(scope="module")
def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_the_quantities_are_those_worked_out_by_hand(summary):
    def near(value):
        return pytest.approx(dict.fromkeys(["median", "low", "high"], value), rel=0.06, abs=1)

    assert summary["size"] == pytest.approx(3200)
    assert set(summary["above"]) == set(summary["tonnes"]) == {"Lead", ODD, "any"}
    assert summary["above"]["any"] == summary["above"]["Lead"] == near(1600)
    assert summary["above"][ODD]["low"] < 800 < summary["above"][ODD]["high"]
    assert summary["tonnes"]["any"] == near(2400)
    assert summary["strata"]["fill"] == {"size": near(1600), "above": near(1600)}
    assert summary["classes"] == {
        "inert": {"size": near(1600), "tonnes": near(3200)},
        "non-hazardous": {"size": near(1600), "tonnes": near(2400)},
        "hazardous": {"size": near(0), "tonnes": near(0)},
    }
    assert summary["cost"] == near(2400 * 50 + 3200 * 20)
    assert summary["dig_plan"]["cost"] == near(2400 * 50)


def test_the_screening_says_what_was_mapped_and_why_the_rest_was_not(summary):
    assert summary["screening"]["Benzene"] == {
        "samples": 32,
        "censored": 32,
        "highest": 10,
        "criterion": 100,
        "exceeding": 0,
        "mapped": False,
    }
    lead = summary["screening"]["Lead"]
    assert (lead["criterion"], lead["exceeding"], lead["mapped"]) == (200, 16, True)
    assert summary["screening"]["Boron"]["criterion"] is None
    assert set(summary["not_mapped"]) == {"Copper", "Boron", "Benzene"}
    assert (list(summary["unmatched"]), list(summary["unread"])) == (["Nickel"], ["Asbestos"])


def test_the_first_page_gives_the_tonnes_and_what_they_leave_out(report, summary):
    tonnes = float(f"{summary['tonnes']['any']['median']:.3g}")
    assert report.conclusion.startswith(f"About {tonnes:,.0f} t of ground exceed a criterion.")
    for words in ("Asbestos could not be read", "results for Nickel", "1 of the 5 analytes has no"):
        assert words in first_page(report)


def test_the_polygons_hold_the_volume_that_the_summary_gives(folder, summary):
    about, _, shapes, columns = pyogrio.raw.read(folder / "dig_plan.gpkg")
    depth = dict(zip(about["fields"], columns, strict=True))["depth"]
    areas = shapely.area(shapely.from_wkb(shapes))
    assert areas @ depth == pytest.approx(summary["dig_plan"]["volume"]) == 1600
    _, _, lines, _ = pyogrio.raw.read(folder / "dig_plan.dxf", where="Layer = 'DIG_01000_MM'")
    assert sum(shapely.Polygon(line).area for line in shapely.from_wkb(lines)) == areas.sum()


def test_the_cells_and_the_raster_hold_the_chance_of_exceeding(folder):
    cells = pd.read_csv(folder / "predictions.csv")
    assert cells["size"].sum() == pytest.approx(3200)
    assert cells.groupby("stratum")["p_exceed"].mean().round(1).to_dict() == {"fill": 1, "clay": 0}
    with rasterio.open(folder / "maps/maps.tif") as raster:
        assert tuple(raster.bounds) == pytest.approx((0, 0, 40, 40))
        assert raster.read(1).mean() == pytest.approx(cells["p_exceed"][cells["top"] == 0].mean())


def test_the_example_states_the_simulated_sites_own_terms(tmp_path):
    given, site = example_settings({"example": "boreholes"}, tmp_path), kb.datasets.simulated_site()
    criteria = kb.io.read_criteria(kb.io.read_investigation(given["file"]), given["criteria"])
    assert (criteria.levels, criteria.classes) == (site.criteria, site.classes)
    assert (criteria.prices, criteria.lowest_class) == (site.prices, "reusable")
    assert kb.io.read_outline(given["outline"]).equals(site.outline)
    assert "simulated" in given["title"]


def test_the_workbook_has_every_table_and_no_formula(folder, summary):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert {"Screening", "By stratum", "By depth", "Mass", "Dig blocks"} <= set(book.sheetnames)
    rows = {row[0]: row[1] for row in book["Quantities"].iter_rows(4, values_only=True)}
    assert rows[ODD] == pytest.approx(summary["above"][ODD]["median"])
    zone = {row[:2]: row[2] for row in book["By zone"].iter_rows(4, values_only=True)}
    assert zone["west", "all"] == pytest.approx(800)
    assert book["Results"].max_row - 3 == 5 * 32
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_the_page_draws_every_figure_and_shows_the_users_text_as_text(folder, open_page):
    page, troubles = open_page(folder / "report.html")
    assert troubles == []
    assert ODD in page.inner_text("main")
    assert page.locator("main i").count() == 0
    assert page.evaluate("Bokeh.documents[0].roots().length") == page.locator(".panels>div").count()


def test_the_notebook_repeats_the_numbers_and_the_drawings(folder, run_notebook):
    names = run_notebook(folder)
    assert kb.report.whole.agreement("summary.json", names["quantities"])["same"].all()
    section = kb.plots.section(names["quantities"], [[0, 0], [40, 40]])
    boxes = section.Rectangles.I.dframe()
    assert (boxes["x1"] - boxes["x0"]) @ (boxes["y1"] - boxes["y0"]) == pytest.approx(80 * 2**0.5)
    assert boxes["chance"][boxes["y1"] <= 0.8].min() > 0.9 > 0.1 > boxes["chance"].iloc[-1]
    others = kb.plots.dig_map(names["dig"]), kb.report.whole.screening_chart(names["screening"])
    assert {kb.plots.png(figure)[1:4] for figure in (section, *others)} == {b"PNG"}


def test_every_layer_has_its_plan(report):
    blocks = (block for section in report.sections for block in section.blocks)
    figure = next(b for b in blocks if isinstance(b, Figure) and "each layer" in b.caption)
    chances = [np.nanmean(plan.Image.I.data) for plan in figure.shown.value]
    assert np.round(chances).tolist() == [1] * 5 + [0] * 5


def test_the_stored_settings_repeat_the_report(folder, summary):
    settings = read_settings(folder / "inputs/settings.toml")
    again = made(**settings).summary
    assert again["above"][ODD] == pytest.approx(summary["above"][ODD])
    assert again["cost"] == pytest.approx(summary["cost"])


def test_what_cannot_be_mapped_never_reads_as_nothing_to_dig(tmp_path):
    report = made(write_site(tmp_path, "<500"), criteria={"Benzene": 100, "Copper": 5000})
    assert report.conclusion.startswith("The contaminated ground cannot be measured")
    assert report.summary["above"] == {"any": None}
    assert report.summary["missing"] == ["Benzene"]


def test_a_site_that_needs_no_map_still_gets_its_screening(lab, command, tmp_path):
    (tmp_path / "c.csv").write_text("analyte,value,unit\nCopper,5000,mg/kg\n")
    flags = ["--criteria", tmp_path / "c.csv", "--value", "Result", "--cells", 50, "--draws", 100]
    code, said, _ = command("report", lab, *flags, "--out", tmp_path / "out")
    assert (code, said.startswith("No sample exceeds a criterion.")) == (0, True)
    summary = json.loads((tmp_path / "out/summary.json").read_bytes())
    assert (len(summary["screening"]), summary["above"]["any"]["high"]) == (5, 0)


def test_exceedances_beyond_the_ground_that_was_summed_reach_the_first_page(tmp_path):
    lab = write_site(tmp_path, "<500")
    options = {"outline": tmp_path / "zones.csv", "depth": (0, 0.5), "next_samples": 0}
    text = first_page(made(lab, criteria={"Lead": 200, "Benzene": 100}, **options))
    assert "deeper than the 0.5 m that were asked for: 16 results of Lead" in text
    assert "outside the outline: 12 results of Lead" in text
    assert "This leaves out Benzene" in text


def test_a_plan_that_digs_blindly_is_not_offered_as_the_answer(lab):
    report = made(lab, value="Boron", threshold=2.6, depth=(0, 2), density=2, price=50, cells=160)
    assert report.summary["dig_plan"]["blind"]
    assert "Sample more before digging" in first_page(report)
    assert ("To dig", "not yet known") in [item[:2] for item in report.sections[0].blocks[1].items]


def test_a_sample_that_the_plan_leaves_in_place_is_named(lab):
    outline = lab.with_name("site.csv")
    report = made(lab, criteria={"Lead": 200}, depth=(0, 2), outline=outline, leave=0.7, cells=160)
    left = report.summary["dig_plan"]["exceedances_left"]
    assert left >= 16 - report.summary["dig_plan"]["blocks"] and left > 0
    assert f"known exceedances: {left} results of Lead, at <i>" in first_page(report)


def test_several_values_without_criteria_call_no_ground_clean(lab):
    report = made(lab, value=["Copper", "Boron"], depth=(0, 2), density=2, cells=160)
    assert report.conclusion.startswith("No criteria were given")
    assert (report.summary["above"], report.summary["dig_plan"]) == ({"any": None}, None)
    kilograms = report.summary["size"] * 2 * 30.6 / 1000
    assert report.summary["mass"]["Copper"]["median"] == pytest.approx(kilograms, rel=0.1)


def test_samples_from_several_depths_are_not_flattened_in_silence(lab):
    assert "mapped as one layer" in first_page(made(lab, criteria={"Copper": 5000}))


def test_several_values_work_on_meuse():
    summary = made(value=["zinc", "lead"], next_samples=0).summary
    zinc, lead, either = (summary["above"][name]["median"] for name in ("zinc", "lead", "any"))
    assert summary["size"] == pytest.approx(kb.datasets.meuse_outline().area)
    assert max(zinc, lead) < either < zinc + lead
    assert summary["screening"]["zinc"]["exceeding"] == (kb.datasets.meuse().values > 500).sum()
    assert (summary["tonnes"], summary["units"]["lead"]) == (None, "mg/kg")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--depth 4,0", "the top and then the base"),
        ("--depth 4", "the top and then the base"),
        ("--density 1.8", "Tonnes need a volume. Give the ground's depth: --depth 0,4"),
        ("--depth 0,2 --density 1800", "tonnes per cubic metre"),
        ("--depth 0,2 --density 1.8 --density 2", "once for each stratum"),
        ("--depth 0,2 --density 2 --price toxic=5", '"toxic" has a price, but is no waste class'),
        ("--price 5", "tonnes need a density"),
        ("--leave 5", "a share from 0 to under 1"),
        ("--threshold 5", "one level for one analyte"),
        ("--kernel gaussian", "no use for --kernel"),
        ("--z Top", "Leave out --z"),
        ("--example boreholes", "takes the place of a file"),
        ("--value Lead --value Tin", "Tin"),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused(lab, command, tmp_path, flags, words):
    given = ["--criteria", lab.with_name("criteria.csv"), "--out", tmp_path / "out"]
    code, _, errors = command("report", lab, *given, *flags.split())
    assert (code, words in errors, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0,5,5,1,2,clay,Lead", "0,5,5,2,1,clay,Lead", "line 8"),
        ("0,5,5,1,2,clay", "0,5,5,0.5,2,clay", r"overlaps.*line 8"),
    ],
)
def test_a_faulty_log_is_refused_with_its_line(tmp_path, old, new, words):
    lab = write_site(tmp_path)
    lab.write_text(lab.read_text().replace(old, new))
    with pytest.raises(kb.InputError, match=words):
        made(lab, criteria={"Lead": 200}, depth=(0, 2))


def test_a_settings_file_tells_a_file_of_criteria_from_a_column(tmp_path):
    def criteria(text):
        (tmp_path / "s.toml").write_text(f"criteria = {text}\nvalue = ['a', 'b']")
        return WholeSettings.of(read_settings(tmp_path / "s.toml")).criteria

    assert criteria("'limits.csv'") == tmp_path / "limits.csv"
    assert criteria("'C4SL (mg/kg)'") == "C4SL (mg/kg)"
    assert criteria("{ a = 5 }") == {"a": 5}


def test_one_value_alone_still_asks_for_the_report_on_one_analyte():
    assert not WholeSettings.of({"value": ["zinc"], "threshold": 5}).covers_whole_site


@pytest.mark.parametrize(("file", "samples"), [("cranhill_ags4", 54), ("eurocentral_ags3", 48)])
def test_a_real_investigation_is_screened_in_full(file, samples):
    path = Path(os.environ.get("KRIGBOOK_DATA", "")) / f"boreholes/{file}.ags"
    if not path.is_file():
        pytest.skip("KRIGBOOK_DATA does not hold the real investigations")
    lab = kb.io.read_investigation(path)
    screened = kb.report.whole.screen(lab, kb.io.read_criteria(lab, {"Pb": 100, "Hg": 1000}))
    assert (screened.to_map, screened.analytes["Lead"].overall.samples) == (["Lead"], samples)


def holes(level, extra=""):
    rng = np.random.default_rng(0)
    rows = [
        f"B{hole},{x},{y},{top},{top + 0.2},{level * rng.lognormal(0, 0.2):.4g}\n"
        for hole, (x, y) in enumerate(np.mgrid[5:40:10, 5:40:10].reshape(2, -1).T)
        for top in (2.1, 2.7)
    ]
    return "".join(["hole,x (m),y (m),top (m),base (m),Lead (mg/kg)\n", *rows, extra])


def on_the_yard(text, lab, tmp_path, **options):
    (tmp_path / "lab.csv").write_text(text)
    site = {"criteria": {"Lead": 200}, "outline": lab.with_name("site.csv"), "next_samples": 0}
    return made(tmp_path / "lab.csv", **site, **options)


def test_the_cost_counts_the_ground_over_the_top_of_the_site(lab, tmp_path):
    report = on_the_yard(holes(2000), lab, tmp_path, depth=(2, 3), density=2, price=100, leave=0)
    assert report.summary["dig_plan"]["cost"]["median"] == pytest.approx(40 * 40 * 3 * 2 * 100)
    assert "the top 2 m was not assessed" in first_page(report)
    assert "probably clean" not in first_page(report)


def test_an_exceedance_without_a_depth_is_in_the_first_paragraph(lab, tmp_path):
    report = on_the_yard(holes(20, "H1,10,10,,,9000\n"), lab, tmp_path, depth=(2, 3))
    assert "have no depth: 1 result of Lead, at H1" in report.conclusion
    assert report.sections[0].blocks[0].alert


def test_a_result_without_a_position_keeps_the_site_from_being_called_clean(lab, tmp_path):
    places = "".join(f"S{k},{5 * k},{7 * k % 40}\n" for k in range(8))
    (tmp_path / "places.csv").write_text(f"id,x (m),y (m)\n{places}")
    results = "".join(f"S{k},{20 + k}\n" for k in range(8))
    text = f"id,Lead (mg/kg)\n{results}H1,9000\n"
    report = on_the_yard(text, lab, tmp_path, locations=tmp_path / "places.csv")
    assert report.conclusion.startswith("No sample with a position exceeds")
    assert "1 result with no position, which may exceed" in report.conclusion


@pytest.fixture
def brief(monkeypatch):
    """Leaves out the sections after the first page, whose figures take most of a report's time."""
    monkeypatch.setattr("krigbook.report.whole.build.track", lambda *_: [])


def drilled(samples, header="Lead (mg/kg)"):
    """A file of the yard's 16 holes. `samples(hole)` gives rows whose last entry is a level."""
    rng = np.random.default_rng(0)
    rows = [
        [f"B{hole}", x, y, *row, level if isinstance(level, str) else level * rng.lognormal(0, 0.2)]
        for hole, (x, y) in enumerate(np.mgrid[5:40:10, 5:40:10].reshape(2, -1).T)
        for *row, level in samples(hole)
    ]
    lines = (",".join(map(str, row)) for row in rows)
    return "\n".join([f"hole,x (m),y (m),top (m),base (m),{header}", *lines])


def test_ground_that_was_never_tested_is_not_called_clean(lab, tmp_path, brief):
    def samples(hole):  # Lead is tested only in the clay of the four western holes.
        return [(0, 1.5, "fill", 30, ""), (1.5, 2, "clay", 30, 20 if hole < 4 else "")]

    (tmp_path / "zones.csv").write_text("zone,x,y\nA,0,0\nA,10,0\nA,0,40\nB,38,0\nB,40,0\nB,40,9\n")
    text = drilled(samples, "stratum,Zinc (mg/kg),Lead (mg/kg)")
    report = on_the_yard(text, lab, tmp_path, depth=(0, 4), zones=tmp_path / "zones.csv", cells=128)
    assert "nothing to dig" not in report.conclusion and report.sections[0].blocks[0].alert
    for words in (
        "Lead in or near 50 % of the site's area",  # From 15 m, a spacing east of the holes.
        "Lead above a depth of 1.5 m; or for Lead below a depth of 2 m",
        "Lead in “fill”",
        "No sample lies in the zone B.",
    ):
        assert words in first_page(report)


def test_a_thin_layer_and_a_long_sample_that_the_cells_miss_are_named(lab, tmp_path, brief):
    def samples(hole):
        short = [(top, top + 0.1, 20 if top else 2000) for top in (0, 0.2, 0.7, 2, 3.9)]
        return short if hole else [(0, 4, 2000)]

    report = on_the_yard(drilled(samples), lab, tmp_path, depth=(0, 4), cells=512)
    assert "most often at 0 to 0.1 m" in report.conclusion
    assert "counts only at its middle: 1 result of Lead, at B0" in report.conclusion
    assert "may go on under 4 m" in first_page(report)
    book = openpyxl.load_workbook(io.BytesIO(report.files["tables.xlsx"]))
    assert [row[-1] for row in book["Warnings"].values][3:] == report.summary["warnings"]


def test_a_site_whose_draws_agree_with_its_samples_gets_no_such_warning(report):
    assert not any(words in first_page(report) for words in ("may miss", "tested", "may go on"))


def test_a_sample_that_exceeds_is_never_denied(lab, tmp_path, brief):
    text = drilled(
        lambda hole: [(t, t + 0.5, "210" if hole == 5 * t == 5 else 20) for t in range(4)]
    )
    report = on_the_yard(text, lab, tmp_path, depth=(0, 4), cells=128, hot_spots=False)
    assert report.summary["above"]["any"]["median"] == 0
    assert report.conclusion.startswith("Some ground exceeds a criterion")


def test_a_stratum_that_comes_twice_is_named_and_so_are_samples_dug_in_part(lab, tmp_path, brief):
    # The sand is drawn from 0 to 3 m, so the plan stops there: at the middle of the lower samples.
    layers = [(0, 1, "sand", 20), (1, 2, "clay", 20), (2, 4, "sand", 2000), (4, 5, "rock", 20)]
    text = drilled(lambda hole: layers, "stratum,Lead (mg/kg)")
    report = on_the_yard(text, lab, tmp_path, depth=(0, 5), cells=160)
    assert report.summary["dig_plan"]["volume"] == pytest.approx(3 * 1600)
    assert report.summary["dig_plan"]["exceedances_left"] == 16
    assert "drawn too high up: 16 results of Lead" in report.conclusion


def test_results_that_are_only_bounds_reach_the_first_page(lab, tmp_path, brief):
    def samples(hole):  # So few are measured that a prior supplies the spread.
        return [(0, 1, {0: ">500", 3: "<1000"}.get(hole, 20))] * (hole % 3 == 0)

    report = on_the_yard(drilled(samples), lab, tmp_path, cells=64)
    assert "Only a lower bound is known for 1 result of Lead, at B0" in first_page(report)
    assert "too high to judge 1 result of Lead, at B3" in first_page(report)


def test_what_was_not_asked_for_is_not_called_clean(tmp_path, brief):
    rows = [
        f"{k},{k * k % 7},{name},{level + k},mg/kg,200"
        for k in range(8)
        for name, level in (("Lead", 900), ("Zinc", 20))
    ]
    (tmp_path / "lab.csv").write_text("\n".join(["x,y,Analyte,Result,Unit,Screening value", *rows]))
    own = made(tmp_path / "lab.csv", value="Zinc", criteria="Screening value", cells=32)
    assert "any other in the file may exceed" in first_page(own)
    misspelt = made(tmp_path / "lab.csv", criteria={"Laed": 200, "Zinc": 200}, cells=32)
    assert "nothing to dig" not in misspelt.conclusion and "Laed" in misspelt.conclusion


@pytest.mark.parametrize(
    ("fill", "finding", "highest"),
    [
        ("120 130", "may exceed", "130"),
        ("20 21", "unlikely to exceed", None),
        (">150", "may exceed", ">150"),
    ],
)
def test_a_small_stratum_that_stands_out_is_screened_by_itself(fill, finding, highest):
    def samples(hole):
        own = [(0, 2, "fill", result) for result in fill.split()[hole : hole + 1]]
        return [*own, *((top, top + 0.5, "clay", 20) for top in (2, 2.5, 3, 3.5))]

    lab = kb.io.read_investigation(drilled(samples, "stratum,Lead (mg/kg)").encode())
    screened = kb.report.whole.screen(lab, kb.io.read_criteria(lab, {"Lead": 200}))
    row = kb.report.whole.screening_table(screened).iloc[0]
    assert (row["finding"], row["highest"]) == (finding, highest or row["highest"])

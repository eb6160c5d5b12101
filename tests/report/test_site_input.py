"""Settings, bad input and hostile text, as they reach `krigbook report`."""

import csv
import json
import socket

import numpy as np
import pytest

import krigbook as kb
from krigbook.report.settings import Settings, as_toml, overridden, read_settings
from krigbook.report.site.choices import model_for
from tests.report import sites
from tests.report.sites import SMALL, flags, summary_in

HOSTILE = [
    "</script></title><img src=x onerror=alert(1)><script>alert(2)</script>",
    "=1+1 \"); open('ran', 'w'); (\" $$x$$ {{7*7}}",
]


@pytest.fixture
def soil(tmp_path):
    return sites.saved(sites.samples(20), tmp_path / "soil.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--value", "zink"], "lead"),
        (["--kernel", "cubical"], "matern32"),
        (["--risk", "0.7"], "below 0.5"),
        (["--threshold", "nan"], "finite number"),
        (["--cells", "100", "--cell-size", "5"], "only one"),
        (["--prior", "range"], "range=uniform"),
        (["--prior", "range=__import__('os')"], "Give a number"),
        (["--prior", "range=uniform(9, 1)"], "range"),
        (["--prior", "range=uniform(1, 9)", "--method", "reml"], "has no priors"),
        (["--export", "png"], "geotiff"),
        (["--block", "0.01"], "larger blocks"),
        (["--at", "absent.csv"], "absent.csv"),
        (["--settings", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(options, message, soil, command):
    code, said, error = command("report", soil, *options, "--out", soil.parent / "out")
    assert (code, said, error.count("Error:")) == (2, "", 1)
    assert message in error
    assert list(soil.parent.iterdir()) == [soil]


@pytest.mark.parametrize(
    ("ring", "message"),
    [
        (sites.box(5000, 5000, 5100, 5100), "sample"),
        ([(0, 0), (200, 120), (200, 0), (0, 120)], "crosses itself"),
    ],
)
def test_an_outline_that_cannot_be_the_site_is_refused(ring, message, soil, command):
    outline = sites.polygons(soil.parent / "edge.csv", site=ring)
    code, _, error = command("report", soil, "--outline", outline, "--out", soil.parent / "out")
    assert code == 2
    assert message in error
    assert "edge.csv" in error


@pytest.mark.parametrize(
    ("name", "message"), [("predictions.csv", "its own input"), ("report.html", "did not write")]
)
def test_neither_the_input_nor_a_foreign_file_is_overwritten(name, message, soil, command):
    other = soil.with_name(name)
    other.write_bytes(soil.read_bytes())
    before = sites.contents(soil.parent)
    file = other if name.endswith("csv") else soil
    code, _, error = command("report", file, "--out", soil.parent)
    assert (code, message in error) == (2, True)
    assert sites.contents(soil.parent) == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("treshold = 5", "Did you mean threshold"),
        ("threshold = 'high'", "finite number"),
        ("title = Site A", "not TOML"),
        ("format = 2", "Upgrade"),
        ("[prior]\nsill = 1", "nugget_ratio"),
    ],
)
def test_a_mistake_in_the_settings_names_the_file_and_the_way_out(text, message, tmp_path):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(kb.InputError, match=f"site.toml.*{message}"):
        read_settings(tmp_path / "site.toml")


def test_settings_survive_being_written_and_flags_win_over_them(tmp_path):
    values = {"title": "".join(HOSTILE) + "\n\x7f\\", "cells": 50, "where": {"a b": "é"}}
    values["prior"] = {"range": [1.0, 2.0], "nugget_ratio": 0.1}
    (tmp_path / "site.toml").write_bytes(as_toml(values | {"file": "soil.csv"}))
    read = read_settings(tmp_path / "site.toml")
    assert read == values | {"file": tmp_path / "soil.csv"}
    merged = Settings.of(overridden(read, {"cell_size": 2, "prior": {"range": 5}, "title": None}))
    assert (merged.cells, merged.cell_size, merged.title) == (None, 2, values["title"])
    assert merged.prior == {"range": 5, "nugget_ratio": 0.1}


def test_words_choose_the_model():
    survey = kb.datasets.meuse()
    words = {"kernel": "matern52", "trend": "linear", "transform": "log", "anisotropy": "45,0.5"}
    chosen = model_for(survey, Settings.of(words | {"method": "ml", "prior": {"nugget": "0"}}))
    ellipse = kb.Anisotropy(45, 0.5)
    assert chosen == kb.Kriging(
        "matern52", trend="linear", transform="log", anisotropy=ellipse, nugget=0, method="ml"
    )
    assert model_for(survey, Settings()) == kb.default_model(survey)
    law = model_for(survey, Settings.of({"prior": {"range": "lognormal(300, 2)"}})).prior.range
    assert law.cdf([300, 600]) == pytest.approx([0.5, 0.8413], abs=1e-4)


@pytest.mark.parametrize(("transform", "back"), [("log", np.exp), ("none", np.asarray)])
def test_beliefs_in_the_users_units_hold_nine_tenths_of_the_prior(transform, back):
    beliefs = {"typical": "between(200, 600)", "scatter": "between(1.5, 3)"}
    settings = Settings.of({"transform": transform, "prior": beliefs})
    prior = model_for(kb.datasets.meuse(), settings).prior
    assert back(prior.mean.ppf([0.05, 0.95])) == pytest.approx([200, 600])
    assert back(prior.variance.law.ppf([0.05, 0.95]) ** 0.5) == pytest.approx([1.5, 3])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"transform": "box-cox", "prior": {"typical": "between(1, 2)"}}, "one scale"),
        ({"prior": {"typical": "between(0, 2)"}}, "above 0"),
        ({"prior": {"typical": 300}}, "90 % of your belief"),
        ({"prior": {"scatter": "between(0.5, 2)"}}, "above 1"),
        ({"prior": {"scatter": "between(2, 2.0001)"}}, "too narrow"),
        ({"prior": {"typical": "between(1, 2)", "mean": 1}}, "only one"),
        ({"trend": "linear", "prior": {"typical": "between(1, 2)"}}, "no one typical"),
    ],
)
def test_a_belief_that_cannot_become_a_prior_is_refused(settings, words):
    with pytest.raises(kb.InputError, match=words):
        model_for(kb.datasets.meuse(), Settings.of({"transform": "log"} | settings))


def test_a_fit_cannot_be_given_another_model():
    fit = kb.Kriging(range=1, variance=1, nugget=0).fit(kb.Survey([0, 1, 2], [1, 3, 2]))
    with pytest.raises(kb.InputError, match="settled kernel"):
        kb.report.from_fit(fit, kernel="gaussian")
    with pytest.raises(kb.InputError, match=r"model\.fit\(survey\)"):
        kb.report.from_fit(fit.model)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A report, from a TOML file, in which every piece of the user's text tries to be code."""
    from krigbook.cli import main

    root, (markup, formula) = tmp_path_factory.mktemp("hostile"), HOSTILE
    table = sites.samples(20).rename(columns={"lead": formula + markup})
    table.insert(0, "sample", [f"{HOSTILE[i % 2]}{i}" for i in range(20)])
    sites.saved(table, root / "soil.csv")
    sites.saved(table[["sample", "x", "y"]], root / "points.csv")
    halves = dict(zip(HOSTILE, [sites.box(0, 0, 99, 120), sites.box(99, 0, 200, 120)], strict=True))
    sites.polygons(root / "zones.csv", **halves)
    settings = {"file": "soil.csv", "at": "points.csv", "zones": "zones.csv", "threshold": 1}
    settings |= {"value": formula + markup, "title": markup, "author": markup, "note": HOSTILE}
    settings |= {"unit": markup, "coord_unit": formula, "method": "reml", **SMALL}
    (root / "site.toml").write_bytes(as_toml(settings))
    with pytest.raises(SystemExit) as stopped:
        main(["report", *flags(settings=root / "site.toml", threshold=60, out=root / "out")])
    assert stopped.value.code == 0
    return root / "out"


@pytest.mark.slow
def test_a_flag_wins_over_the_settings_file(hostile):
    assert (summary_in(hostile)["threshold"], summary_in(hostile)["unit"]) == (60, HOSTILE[0])


@pytest.mark.slow
def test_hostile_text_stays_text_in_the_browser(hostile, open_page):
    page, troubles = open_page(hostile / "report.html")
    assert troubles == []
    assert page.title() == page.inner_text("h1") == HOSTILE[0]
    assert HOSTILE[1] in page.inner_text("main")
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_hostile_text_stays_text_in_the_notebook(hostile, run_notebook):
    names = run_notebook(hostile)
    assert names["survey"].about.unit == HOSTILE[0]
    assert not (hostile / "ran").exists()
    cells = json.loads((hostile / "report.ipynb").read_bytes())["cells"]
    prose = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert "onerror" in prose
    assert not any(mark in prose for mark in ("<img", "<script", "$$"))


@pytest.mark.slow
def test_hostile_text_stays_text_in_a_spreadsheet(hostile):
    with (hostile / "predictions.csv").open(encoding="utf-8") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert names[:2] == [f"{HOSTILE[0]}0", f"'{HOSTILE[1]}1"]


@pytest.mark.slow
def test_a_cluster_does_the_work_and_gives_the_same_numbers(soil, command, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("krigbook.report.page.render", lambda *_: b"")
    options = [*flags(**SMALL, **sites.PLAIN), "--out"]
    assert command("report", soil, *options, soil.parent / "here")[0] == 0
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        scheduler = ["--scheduler", cluster.scheduler_address]
        assert command("report", soil, *scheduler, *options, soil.parent / "there")[0] == 0
        assert cluster.workers[0].state.executed_count > 0
    assert summary_in(soil.parent / "there") == summary_in(soil.parent / "here")


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(soil, command):
    pytest.importorskip("distributed")
    with socket.socket() as deaf:  # Bound, so that the port is ours, but not listening.
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        code, _, error = command("report", soil, "--scheduler", address, "--out", soil.parent / "o")
    assert (code, address in error) == (2, True)

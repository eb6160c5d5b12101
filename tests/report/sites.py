"""Small simulated sites, and ways to read what a report says of them."""

import io
import json
import warnings

import numpy as np
import pandas as pd

import krigbook as kb
from krigbook.report import blocks

CORNER = np.array([652_000.0, 6_862_000.0])  # in Lambert-93
SMALL = {"cells": 150, "draws": 100, "next_samples": 0}
PLAIN = {"kernel": "exponential", "transform": "none", "anisotropy": "none"}


def truth(x, y):
    """A field that no flip or transposition leaves alike, in metres from the corner."""
    return 20 + 0.3 * x + 0.1 * y + 40 * np.exp(-((x - 60) ** 2 + (y - 90) ** 2) / 50**2)


def samples(count=45, seed=1, corner=CORNER):
    """Readings of `truth` on a site of 200 by 120 m, with errors of 1."""
    rng = np.random.default_rng(seed)
    x, y = (rng.random((count, 2)) * [200, 120]).round(1).T
    lead = (truth(x, y) + rng.normal(size=count)).round(2)
    return pd.DataFrame({"x": corner[0] + x, "y": corner[1] + y, "lead": lead})


def saved(table, path):
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def polygons(path, **rings):
    """A table of named rings, given in metres from the corner."""
    rows = [(name, *(CORNER + point)) for name, ring in rings.items() for point in ring]
    table = pd.DataFrame(rows, columns=["zone", "x", "y"])
    return saved(table if len(rings) > 1 else table[["x", "y"]], path)


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def flags(**options):
    return [part for k, v in options.items() for part in (f"--{k.replace('_', '-')}", str(v))]


def quietly(make, *arguments, **options):
    """A report keeps its warnings in its summary, where the tests look for them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kb.KrigbookWarning)
        return make(*arguments, **options)


def report_on(table, folder, **options):
    file = saved(table, folder / "survey.csv")
    return quietly(kb.report.from_file, file, **(SMALL | PLAIN | options))


def summary_in(folder):
    return json.loads((folder / "summary.json").read_bytes())


def predictions(report):
    return pd.read_csv(io.BytesIO(report.files["predictions.csv"]))


def section(report, title):
    return next(part for part in report.sections if part.title.startswith(title))


def words(report, title):
    """The prose, facts and captions of one section."""
    found = []
    for block in section(report, title).blocks:
        found += [getattr(block, name, "") for name in ("lead", "text", "caption")]
        found += [": ".join(row) for row in getattr(block, "rows", ())]
    return " ".join(found)


def shown(report, title, kind=blocks.Figure):
    """The figures or tables of one section."""
    found = [block for block in section(report, title).blocks if isinstance(block, kind)]
    return [part.value for block in found for part in getattr(block, "parts", [block.shown])]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}

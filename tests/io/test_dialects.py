"""Surveys written in random dialects, and then damaged."""

import csv
import io
import json
import random
import warnings

import numpy as np
import pytest

import krigbook as kb
from krigbook.io import examine_survey, read_outline

BELOW = ["<{}", "< {}", "≤{}", "ND<{}", "ND ({})", "{} U", "<={}", "nd <{}"]
HEADERS = [
    ("sample", "x", "y", "activity"),
    ("Échantillon", "Abscisse (m)", "Ordonnée (m)", "Activity (Bq/cm²)"),
    ("ID", "EASTING", "NORTHING", "ACTIVITY"),
    ("Sample name", "X coord", "Y coord", "Activity [Bq/g]"),
    ("point", "X_L93", "Y_L93", "activity"),
]


def write_in_a_dialect(rng):
    """A file's bytes, and the rows (x, y, value, below) and line numbers that it holds."""
    separator = rng.choice([",", ";", "\t", "|", "aligned"])
    mark = rng.choice(".,")
    group = rng.choice(["", "", "\xa0", "\u202f", "'", {".": ",", ",": "."}[mark]])
    minus, below, digits = rng.choice("-−"), rng.choice(BELOW), rng.choice([1, 2, 4])
    style = rng.choice(["inline", "inline", "censored", "qualifier", "limit"])

    def spell(number):
        signs = {ord(","): group, ord("."): mark, ord("-"): minus}
        return f"{number:,.{digits}f}".translate(signs)

    offset = rng.choice([0, -500, 650_000])
    truth, body = [], []
    for i in range(rng.randint(3, 25)):
        x, y = (round(offset + rng.uniform(0, 2000), digits) for _ in "xy")
        value, hidden = round(0.1 + rng.lognormvariate(2, 3), digits), rng.random() < 0.3
        truth.append((x, y, value, hidden))
        result = {
            "inline": [below.format(spell(value)) if hidden else spell(value)],
            "censored": [spell(value), str(hidden)],
            "qualifier": [spell(value), "U" if hidden else rng.choice(["", "J"])],
            "limit": [rng.choice(["ND", "<LOD"]) if hidden else spell(value), spell(value)],
        }[style]
        body.append([f"S{i}", spell(x), spell(y), *result])
    header = [*rng.choice(HEADERS), *([] if style == "inline" else [style])]
    order = rng.sample(range(len(header)), len(header))
    table = [[row[i] for i in order] for row in [header, *body]]

    if separator == "aligned":
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        pad = rng.choice([str.ljust, str.rjust])
        lines = ["  ".join(map(pad, row, widths)) for row in table]
    else:
        text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        padding = [""] * rng.choice([0, 0, 2])
        csv.writer(text, delimiter=separator, quoting=quoting).writerows(r + padding for r in table)
        lines = text.getvalue().splitlines()
    written = rng.sample(
        ["Floor survey, room 12; 2024", "# made 12/03/2024", ""], rng.randint(0, 3)
    )
    written.append(lines[0])
    numbers = []
    for line in lines[1:]:
        written += rng.choices([[], [""], ["# next wall"]], [10, 1, 1])[0]
        written.append(line)
        numbers.append(len(written))
    text = rng.choice(["\n", "\r\n", "\r"]).join(written + [""] * rng.randint(0, 2))
    try:
        data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    except UnicodeEncodeError:
        data = text.encode()
    return data, truth, numbers


@pytest.mark.parametrize("seed", range(6))
def test_a_survey_in_any_dialect_reads_back_equal(seed):
    rng = random.Random(seed)
    for _ in range(40):
        data, truth, lines = write_in_a_dialect(rng)
        survey, account = examine_survey(data, value="activity")
        read = zip(*survey.coords.T, survey.values, survey.censored, strict=True)
        assert list(read) == truth, data
        assert survey.lines.tolist() == lines, data
        assert not account.warnings, data


def damage(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 10])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 20])
        data[at : at + rng.choice([0, 1, size])] = rng.choice(
            [rng.randbytes(size), bytes(rng.choices(b'",;\t\n #<.-0e[]{}:', k=size)), b""]
        )
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def count_refusals(read, samples, trials, seed):
    """Any exception but InputError fails the test."""
    rng, refused = random.Random(seed), 0
    for _ in range(trials):
        data = damage(rng.choice(samples), rng)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", kb.KrigbookWarning)
                read(data)
        except kb.InputError:
            refused += 1
        except BaseException as error:
            error.add_note(repr(data))
            raise
    return refused


@pytest.mark.parametrize("seed", range(2))
def test_damaged_text_gives_a_survey_or_an_input_error(inputs, seed):
    rng = random.Random(seed)
    samples = [path.read_bytes() for path in sorted(inputs.rglob("*_*.*"))]
    samples += [write_in_a_dialect(rng)[0] for _ in range(15)]
    samples.append(b"Soil\n3\nx\ny\nactivity\n0 0 1.5\n1 0 2.5\n0 1 3.5\n")
    assert count_refusals(kb.read_survey, samples, 200, seed) > 50


def test_damaged_geojson_gives_a_result_or_an_input_error():
    def collection(*geometries):
        features = [{"geometry": g, "properties": {"v": 1, "name": "a"}} for g in geometries]
        return json.dumps({"type": "FeatureCollection", "features": features}).encode()

    points = collection(*({"type": "Point", "coordinates": [2.1, 48 + i / 99]} for i in range(3)))
    polygon = collection({"type": "Polygon", "coordinates": [[[2, 48], [2.1, 48], [2, 48.1]]]})
    vertices = b"zone,x,y\na,0,0\na,4,0\na,4,4\na,0,0\nb,5,5\nb,9,5\nb,9,9\n"
    assert count_refusals(kb.read_survey, [points], 200, 0) > 100
    assert count_refusals(read_outline, [polygon, vertices], 300, 0) > 100


def test_random_bytes_are_refused():
    rng = np.random.default_rng(0)
    for size in [1, 2, 3, 10, 100, 10_000] * 5:
        with pytest.raises(kb.InputError):
            kb.read_survey(rng.bytes(size))

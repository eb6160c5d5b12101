"""Results of established R packages on made-up data. Each file's `about` says which and how."""

import json
from pathlib import Path


def load(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text(encoding="utf-8"))


def cases(name):
    """Each case by name, as (inputs, expected), with the file's shared inputs merged in."""
    data = load(name)
    return {c["name"]: (data["inputs"] | c["inputs"], c["expected"]) for c in data["cases"]}

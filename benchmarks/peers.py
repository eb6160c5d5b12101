"""krigbook and its peers on the same work: time, peak memory, ratio, and whether they agree.

PyKrige and GSTools come with the extra `peers`; gstat needs R, as in Debian's r-cran-gstat. A peer
that is missing is named and left out. Each run has a process of its own, and reading and importing
are not timed.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.linalg import cho_factor, solve_triangular
from scipy.spatial.distance import cdist

import krigbook as kb
from benchmarks.measure import QUICK, alone, show, timed

RANGE, VARIANCE, NUGGET = 0.1, 1.0, 0.1

GSTAT = """
suppressMessages(library(gstat))
a <- commandArgs(TRUE)
read <- function(name, columns) {
  path <- file.path(a[1], name)
  numbers <- readBin(path, "double", file.size(path) / 8)
  table <- matrix(numbers, ncol = length(columns), byrow = TRUE)
  setNames(as.data.frame(table), columns)
}
samples <- read("samples", c("x", "y", "z"))
cells <- read("cells", c("x", "y"))
model <- vgm(as.numeric(a[2]), "Exp", as.numeric(a[3]), as.numeric(a[4]))
seconds <- system.time(
  found <- krige(z ~ 1, ~x + y, samples, cells, model, nmax = as.numeric(a[5]), debug.level = 0)
)[["elapsed"]]
peak <- as.numeric(gsub("[^0-9]", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
writeBin(c(seconds, peak / 1e3, found$var1.pred, found$var1.var), file.path(a[1], "found"))
"""


def work(samples, side):
    """Samples of a smooth surface with noise, and a square of cells."""
    rng = np.random.default_rng(0)
    coords, axis = rng.random((samples, 2)), (np.arange(side) + 0.5) / side
    values = np.sin(9 * coords).sum(axis=1) + NUGGET**0.5 * rng.standard_normal(samples)
    return coords, values, np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def with_krigbook(coords, values, cells, neighbours):
    model = kb.Kriging(range=RANGE, variance=VARIANCE, nugget=NUGGET, neighbours=neighbours)

    def job():
        prediction = model.fit(kb.Survey(coords, values)).predict(cells)
        return prediction.mean, prediction.variance

    return job


def with_lapack(coords, values, cells, _):
    """The least that ordinary kriging must do, with no checks: one factor, one solve per chunk."""

    def job():
        covariance = VARIANCE * np.exp(cdist(coords, coords) / -RANGE) + NUGGET * np.eye(
            len(coords)
        )
        lower = cho_factor(covariance, lower=True)[0]
        ones, data = solve_triangular(lower, np.c_[np.ones_like(values), values], lower=True).T
        level, parts = ones @ data / (ones @ ones), []
        for chunk in np.array_split(cells, len(cells) // 2000 + 1):
            across = (VARIANCE * np.exp(cdist(chunk, coords) / -RANGE)).T
            white = solve_triangular(
                lower, across, lower=True, check_finite=False, overwrite_b=True
            )
            spread = (1 - ones @ white) ** 2 / (ones @ ones) - np.einsum("ij,ij->j", white, white)
            parts.append([level + (data - level * ones) @ white, VARIANCE + NUGGET + spread])
        return np.hstack(parts)

    return job


def with_pykrige(coords, values, cells, _):
    from pykrige import OrdinaryKriging

    parameters = {"psill": VARIANCE, "range": 3 * RANGE, "nugget": NUGGET}
    return lambda: OrdinaryKriging(*coords.T, values, "exponential", parameters).execute(
        "points", *cells.T
    )


def with_gstools(coords, values, cells, _):
    import gstools

    model = gstools.Exponential(dim=2, var=VARIANCE, len_scale=RANGE, nugget=NUGGET)
    return lambda: gstools.krige.Ordinary(model, coords.T, values)(cells.T, chunk_size=5000)


def in_python(prepare, sizes, neighbours):
    seconds, found = timed(prepare(*work(*sizes), neighbours), 1 if prepare is with_gstools else 3)
    return seconds, np.array(found)


def in_r(sizes, neighbours):
    coords, values, cells = work(*sizes)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.c_[coords, values].tofile(folder / "samples")
        cells.tofile(folder / "cells")
        (folder / "job.R").write_text(GSTAT)
        settings = map(str, (VARIANCE, RANGE, NUGGET, neighbours or "Inf"))
        subprocess.run(["Rscript", folder / "job.R", name, *settings], check=True)
        found = np.fromfile(folder / "found")
    return (found[0], found[2:].reshape(2, -1)), found[1]


def has_gstat():
    probe = ["Rscript", "-e", "library(gstat)"]
    return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode


def compare(title, sizes, neighbours, peers, most_memory):
    """`peers` gives each one's runner, and the least that its time / krigbook's should be."""
    print(f"\n{title}: {sizes[0]:,} samples onto {sizes[1] ** 2:,} cells")
    (own, answer), memory = alone(in_python, with_krigbook, sizes, neighbours)
    show("krigbook", own, "s")
    show("  peak memory", memory, "MB", at_most=most_memory)
    agreed = True
    for name, (prepare, least) in peers.items():
        if not (
            has_gstat() if name == "gstat" else importlib.util.find_spec(name.split()[0].lower())
        ):
            print(f"{name} is not installed: not measured")
            continue
        (seconds, found), memory = (
            alone(in_python, prepare, sizes, neighbours) if prepare else in_r(sizes, neighbours)
        )
        show(name, seconds, "s")
        show("  peak memory", memory, "MB")
        show("  its time / krigbook's", seconds / own, at_least=least)
        # gstat searches in single precision, so it may swap two almost equally near neighbours.
        differing = np.mean(np.abs(found - answer).max(axis=0) > 1e-6)
        show("  share of cells that differ by over 1e-6", differing, at_most=1e-3)
        agreed &= differing <= 1e-3
    return agreed


def main():
    everyone = {
        "SciPy LAPACK loop": (with_lapack, 1 / 1.2),
        "PyKrige": (with_pykrige, 4),
        "GSTools": (with_gstools, None),
        "gstat": (None, None),
    }
    small, large = ((100, 30), (2000, 40)) if QUICK else ((1000, 200), (100_000, 500))
    agreed = compare("Ordinary kriging with variance", small, None, everyone, 400)
    agreed &= compare("The same from 32 neighbours", large, 32, {"gstat": (None, 5)}, 1000)
    if not agreed:
        sys.exit("A peer's answers differ from krigbook's.")


if __name__ == "__main__":
    main()

import functools
import html
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import krigbook as kb


def signal(depth, gap):
    return np.exp(3 + depth + 0.5 * np.sin(3 * gap))


@pytest.fixture
def runs(tmp_path):
    depth, gap = (stats.qmc.LatinHypercube(2, seed=0).random(16) * [3, 1]).T
    table = {"run": range(1, 17), "gap <b>": gap, "depth (mm)": depth}
    table = pd.DataFrame(table | {"signal (mV)": signal(depth, gap)})
    table.to_csv(tmp_path / "runs.csv", index=False)
    return tmp_path / "runs.csv"


@pytest.fixture
def smaller(monkeypatch):
    """Short chains, and a stand-in with few runs and draws."""
    short = kb.Sampling(warmup=20, draws=30, most_draws=30, keep=200)
    model, standin, profile = kb.pod.reference_model, kb.pod.standin, kb.transform_profile
    runs, nuisance = standin.runs, standin.nuisance
    for owner, real, small in [
        (kb.pod, model, lambda **given: model(**given).replace(sampling=short)),
        (kb, profile, lambda *given, seed: profile(*given, draws=12)),
        (standin, runs, lambda _, seed: runs(30)),
        (standin, nuisance, lambda _, seed: nuisance(40)),
    ]:
        monkeypatch.setattr(owner, real.__name__, functools.wraps(real)(small))


@pytest.mark.slow
def test_a_moved_report_has_the_true_sizes_and_gives_them_again_by_notebook(
    runs, smaller, tmp_path, command, run_notebook
):
    gaps = np.linspace(0.1, 0.4, 60)
    pd.DataFrame({"gap <b>": gaps}).to_csv(tmp_path / "service.csv", index=False)
    flags = ["--threshold", 200, "--nuisance", tmp_path / "service.csv", "--alpha", 0]
    code, said, _ = command("pod", runs, "--simulator", *flags, "--out", tmp_path / "out")
    assert code == 0 and said.startswith("With 95 % probability")
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    runs.unlink()
    (tmp_path / "service.csv").unlink()

    summary = json.loads((moved / "summary.json").read_text())
    critical = np.log(200 / signal(0, gaps))
    assert [summary["a50"], summary["a90"]] == pytest.approx(
        np.quantile(critical, [0.5, 0.9]), abs=0.02
    )
    assert "counts the rows" in summary["warnings"][0]
    assert run_notebook(moved)["curve"].a90_95 == pytest.approx(summary["a90_95"])
    page = (moved / "report.html").read_text(encoding="utf-8")
    assert "“gap &lt;b&gt;”" in page
    repeat = shlex.split(html.unescape(page.split("<pre>")[1].split("</pre>")[0]))
    assert "--nuisance=inputs/service.csv" in repeat and "--simulator" in repeat


@pytest.mark.slow
def test_with_no_file_the_stand_in_is_used_and_no_size_is_invented(smaller, tmp_path, command):
    code, said, _ = command("pod", "--threshold", 1e6, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert code == 0 and said.startswith("These runs give no a90/95. This is an example")
    assert summary["a90_95"] is None and 0.15 < summary["alpha"] < 0.5
    assert pd.read_csv(tmp_path / "out/pod.csv")["pod"].max() < 0.01


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--simulator", "--threshold 200"),
        ("--threshold 9 --alpha 0.3", "Without --simulator"),
        ("--simulator --threshold 9 --floor 3", "leave out --floor"),
        ("--simulator --threshold 0", "above 0"),
        ("--simulator --threshold 9 --safety 95", "below 1"),
        ("--simulator --threshold 9 --inputs depth", "other than size"),
        ("--simulator --threshold 9 --inputs tilt", "no column"),
        ("--simulator --threshold 9 --linear-signal --alpha 1", "leave out --alpha"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(flags, message, runs, tmp_path, command):
    code, _, error = command("pod", runs, *flags.split(), "--out", tmp_path / "o")
    assert code == 2 and message in error and not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"size,gap,signal\n1,3,5\n2,1,0\n3,2,9\n", "line 3.*--linear-signal"),
        (b"size,who,signal\n1,a,5\n2,b,7\n3,c,9\n", "--inputs"),
        (b"size,signal\n1,5\n2,7\n3,9\n", "leave out --simulator"),
        (b"size,gap,signal\n1,3,5\n1,1,7\n1,2,9\n", "never varies"),
    ],
)
def test_a_file_that_holds_no_usable_runs_is_refused(text, message):
    with pytest.raises(kb.InputError, match=message):
        kb.report.read_runs(text, log_signal=True)


def test_columns_cannot_be_named_without_a_file():
    with pytest.raises(kb.InputError, match="leave out --size"):
        kb.report.pod_report(size="depth")

import hashlib
import json
import re

import pytest

from krigbook.cli import main


@pytest.fixture
def check(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["check", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return run


def test_check_shows_how_the_file_was_understood(check, inputs):
    path = inputs / "same" / "french_excel.csv"
    code, out, _ = check(path)
    facts = dict(re.split(r"\s{2,}", line) for line in out.splitlines())
    assert code == 0
    assert [facts[key] for key in ("encoding", "separator")] == ["cp1252", "semicolon"]
    assert facts["value"] == '"Activity (Bq/cm²)", from 0.5 to 1250.5 Bq/cm²'
    assert facts["non-detects"] == "3 (25 %), below 0.5 or 1.2"
    assert facts["SHA-256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_check_lists_the_rows_left_out(check, inputs):
    path = inputs / "same" / "missing_results.csv"
    assert "Warning: 3 rows left out (lines 5, 6, 7)" in check(path)[1]
    assert json.loads(check(path, "--json")[1])["left_out"][0]["lines"] == [5, 6, 7]


def test_the_flag_that_a_message_names_settles_it(check, inputs):
    path = inputs / "refuse" / "no_limit.csv"
    code, out, err = check(path)
    assert (code, out, "--limit" in err, "Traceback" in err) == (2, "", True, False)
    assert "below 0.25 or 0.5 or 1.2" in check(path, "--limit", "0,25")[1]


def test_repeatable_flags_reach_the_reader(check, tmp_path):
    path = tmp_path / "soil.csv"
    path.write_text("x,y,year,d,v\n0,0,2023,1,5\n0,0,2024,2,-9999\n4,1,2024,3,7\n")
    flags = ["--where", "year=2024", "--missing", "-9999", "--covariate", "d", "--value", "v"]
    account = json.loads(check(path, *flags, "--json")[1])
    assert (account["samples"], account["columns"][-1]["role"]) == (1, "covariate")
    assert check(path, "--where", "year")[0] == 2


def test_a_header_cannot_drive_the_terminal(check, tmp_path):
    (path := tmp_path / "soil.csv").write_text("x,y,\x1b[2J<b>v</b>\n0,0,1\n")
    assert '"\\x1b[2J<b>v</b>"' in check(path)[1]

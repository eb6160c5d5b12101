from dataclasses import fields

import pytest

import krigbook as kb
from krigbook.report.control import KINDS
from krigbook.report.pod import PodSettings
from krigbook.report.release.build import ReleaseSettings
from krigbook.report.saved import CHECKS, read_saved, with_saved
from krigbook.report.settings import read_settings


@pytest.fixture
def saved(tmp_path):
    def write(text):
        (tmp_path / "job.toml").write_text(text)
        return tmp_path / "job.toml"

    return write


def test_every_option_of_both_reports_can_be_saved():
    assert CHECKS["pod"].keys() == {"file", *KINDS, *(one.name for one in fields(PodSettings))}
    assert CHECKS["release"].keys() > {one.name for one in fields(ReleaseSettings)} - {"reading"}


def test_files_are_found_beside_the_settings_and_a_column_stays_a_name(saved, tmp_path):
    found = read_saved(saved('file = "lab.csv"\ncriteria = "limits.csv"'), "release")
    assert found == {"file": tmp_path / "lab.csv", "criteria": tmp_path / "limits.csv"}
    assert read_saved(saved('criteria = "DCGL"'), "release") == {"criteria": "DCGL"}


def test_flags_win_even_if_they_are_zero_or_false(saved):
    path = saved('seed = 4\nhot_spots = true\ndraws = 200\nclient = "A"\njob = "7"')
    typed = {"seed": 0, "hot_spots": False, "draws": None, "note": [], "client": "B"}
    options, control = with_saved(path, "release", typed)
    assert options == {"seed": 0, "hot_spots": False, "draws": 200}
    assert control == {"client": "B", "job": "7"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('threshold = "20"', "`threshold` is '20'. Give a finite number"),
        ("false_calls = 2", r"as in \[2, 150\]"),
        ("treshold = 20", "Did you mean threshold"),
        ('command = "release"', "for the command 'release'"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(saved, text, words):
    with pytest.raises(kb.InputError, match=words):
        read_saved(saved(text), "pod")


def test_a_site_report_refuses_the_settings_of_a_trial(saved):
    with pytest.raises(kb.InputError, match="for the command 'pod'"):
        read_settings(saved('command = "pod"\nthreshold = 20'))

import json
import os
import signal

import pytest

import krigbook as kb
from krigbook.report import folder

FIRST = {"report.html": b"first", "maps/a.asc": b"grid", "inputs/soil.csv": b"x,y"}
SECOND = {"report.html": b"second", "summary.json": b"{}", "inputs/soil.csv": b"x,y"}


def contents(out):
    return {p.relative_to(out).as_posix(): p.read_bytes() for p in out.rglob("*") if p.is_file()}


def test_a_second_report_replaces_the_first_and_nothing_else(tmp_path):
    folder.write(tmp_path / "a/b", FIRST)
    (tmp_path / "a/b/notes.txt").write_bytes(b"mine")
    folder.write(tmp_path / "a/b", SECOND)
    found = contents(tmp_path / "a/b")
    del found[folder.MANIFEST]
    assert found == SECOND | {"notes.txt": b"mine"}
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["b"]


@pytest.mark.parametrize("earlier", [False, True])
def test_a_file_that_is_not_as_krigbook_wrote_it_is_never_overwritten(tmp_path, earlier):
    if earlier:
        folder.write(tmp_path, FIRST)
    (tmp_path / "report.html").write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(kb.InputError, match="edited" if earlier else "did not write"):
        folder.write(tmp_path, SECOND)
    assert contents(tmp_path) == before


def test_an_edited_file_that_the_new_report_lacks_is_kept(tmp_path):
    folder.write(tmp_path, FIRST)
    (tmp_path / "maps/a.asc").write_bytes(b"mine")
    folder.write(tmp_path, SECOND)
    assert (tmp_path / "maps/a.asc").read_bytes() == b"mine"


def test_an_input_is_never_overwritten_or_removed_even_if_krigbook_wrote_it(tmp_path):
    folder.write(tmp_path, FIRST)
    with pytest.raises(kb.InputError, match="its own input"):
        folder.write(tmp_path, SECOND, [tmp_path / "report.html"])
    folder.write(tmp_path, SECOND, [tmp_path / "maps/a.asc", tmp_path / "inputs/soil.csv"])
    assert (tmp_path / "maps/a.asc").exists()


def test_running_the_notebook_is_not_editing_it(tmp_path):
    def notebook(source, outputs):
        return json.dumps({"cells": [{"source": [source], "outputs": outputs}]}).encode()

    files = {"report.ipynb": notebook("1 + 1", [])}
    folder.write(tmp_path, files)
    (tmp_path / "report.ipynb").write_bytes(notebook("1 + 1", ["2"]))
    folder.write(tmp_path, files)
    (tmp_path / "report.ipynb").write_bytes(notebook("1 + 2", []))
    with pytest.raises(kb.InputError, match="edited"):
        folder.write(tmp_path, files)


@pytest.mark.parametrize("step", range(8))
def test_a_failure_at_any_move_leaves_the_earlier_report_whole(tmp_path, monkeypatch, step):
    folder.write(tmp_path, FIRST)
    before, moves, replace = contents(tmp_path), iter(range(99)), os.replace

    def failing(source, target):
        if next(moves) == step:
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(kb.InputError, match="No space left"):
        folder.write(tmp_path, SECOND)
    assert contents(tmp_path) == before


def test_ctrl_c_waits_until_the_new_report_is_whole(tmp_path, monkeypatch):
    folder.write(tmp_path, FIRST)
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *p: (replace(*p), signal.raise_signal(signal.SIGINT)))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        folder.write(tmp_path, SECOND)
    signal.signal(signal.SIGINT, earlier)
    assert contents(tmp_path).keys() == {*SECOND, folder.MANIFEST}


def test_a_file_in_place_of_the_folder_and_a_later_format_are_refused(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(kb.InputError, match="not a folder"):
        folder.write(tmp_path / "file/out", FIRST)
    (tmp_path / folder.MANIFEST).write_text('{"format": 2, "files": {}}')
    with pytest.raises(kb.InputError, match="later krigbook"):
        folder.write(tmp_path, FIRST)

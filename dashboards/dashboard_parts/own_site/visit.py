"""All that one visitor has done, and the rules of the steps. It needs no browser."""

from __future__ import annotations

import atexit
import tomllib
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from dashboard_parts.own_site import examples, roles, subjects, worker
from dashboard_parts.own_site.controls import Form, Job, Step
from dashboard_parts.own_site.entries import Entries, Filled, entries_from, settings_from
from dashboard_parts.own_site.folder import Folder
from dashboard_parts.own_site.messages import Message
from dashboard_parts.own_site.preview import Preview, preview, with_paths
from dashboard_parts.own_site.questions import CONTROLS, controls_of
from dashboard_parts.own_site.runs import Run
from dashboard_parts.task_queue import TaskQueue
from krigbook.core.errors import InputError, listing
from krigbook.report.control import PDF_FILE
from krigbook.report.settings import read_toml

_READERS = ThreadPoolExecutor(2, "krigbook-read")
"""Apart from the sliders' threads, which a large file would otherwise hold up."""

_visits: weakref.WeakSet[Visit] = weakref.WeakSet()


class Visit:
    """`post` runs a function on the page's own thread, and `changed` is told there of any news.

    Every change ends in `_settle`, which removes a run whose inputs are no longer these, and
    empties the entries that were typed for other results. `notices` last until the next action,
    and `losses` until they are made good or dismissed.
    """

    def __init__(
        self, post: Callable[[Callable[[], None]], None], changed: Callable[[], None]
    ) -> None:
        self.job, self.step, self.folder = Job.ANALYTE, Step.FILES, Folder()
        self.entries: Entries = {}
        self.filled = Filled(self.job, {}, {})
        self.preview: Preview | None = None
        self.is_reading = self.is_example = self.was_outdated = False
        self.run: Run | None = None
        self.notices: list[str] = []
        self._emptied: dict[str, str] = {}
        self._refused: dict[str, str] = {}
        self._typed_for = subjects.TypedFor()
        self._previewed: subjects.Subject = {}
        self._contents: dict[str, int] = {}
        self._post, self._changed = post, changed
        self._tasks = TaskQueue(post, pool=_READERS)
        self._shown = ""
        self._has_fresh_settings = False
        self._read_from: object = None
        self._run_from: object = None
        _visits.add(self)

    @property
    def unused(self) -> list[str]:
        """The files that were dropped, and that no control of this job names."""
        files = self.folder.whole_files
        return [file for file in files if not roles.uses(self.job, self.entries, file)]

    @property
    def losses(self) -> list[str]:
        """Words on each file that was refused, and on the entries that were emptied."""
        words = [
            reason + " The earlier file of that name was kept." * (name in self.folder.sizes)
            for name, reason in self._refused.items()
        ]
        for reason in dict.fromkeys(self._emptied.values()):
            keys = (key for key, own in self._emptied.items() if own == reason)
            labels = dict.fromkeys(f"“{CONTROLS[key].label}”" for key in keys)
            were = "were" if len(labels) > 1 else "was"
            words.append(
                f"{listing(labels, len(labels))} {were} emptied, because {reason}. "
                "Fill in again what still applies."
            )
        return words

    @property
    def has_work(self) -> bool:
        """Whether leaving would lose anything of the visitor's own."""
        if self.is_example:
            return self.run is not None and self.run.problem is None
        return bool(self.folder.sizes) or any(map(any, self.entries.values()))

    @property
    def held_at(self) -> Step | None:
        """The first step at which something must be put right."""
        steps = [CONTROLS[key].step for key in self.filled.faults]
        if "file" not in self.filled.values:
            steps.append(Step.FILES)
        elif self.preview is not None and self.preview.problem is not None:
            steps.append(self.preview.reached)
        return min(steps, default=None)

    def choose(self, job: Job) -> None:
        if self.is_example and job is not self.job:
            self.clear()
        self.job, self.preview, self._read_from = job, None, None
        self.place(self.folder.whole_files)

    def enter(self, key: str, boxes: Sequence[str]) -> None:
        """Take the texts of one control."""
        self.entries[CONTROLS[key].key] = list(map(str, boxes))
        self._typed_for.forget(key)
        self._emptied.pop(key, None)
        self._settle()

    def show(self, analyte: str) -> None:
        """Choose the analyte of the map and the table, which changes no setting."""
        self._shown = analyte
        self._settle()

    def add(self, name: str, content: bytes, key: str = "") -> None:
        """Keep a file that was dropped, for the control `key` if any. Settings are taken in."""
        self.folder.require_room(name, len(content))
        if self.is_example and not key:
            refused = self._refused
            self.clear()  # The example's threshold, unit and remarks must not pass to real data.
            self._refused = refused
            self.notices.append("Your own files have taken the place of the example.")
        try:
            if name in self.folder.sizes:
                self.notices.append(f"{name} has replaced the earlier file of that name.")
            self.folder.add(name, content)
            self._contents[name] = hash(content)
            self._refused.pop(name, None)
            if not key and name.lower().endswith(".toml") and not _declares_a_layout(content):
                self._take_settings(name)
        finally:
            self._settle()

    def refuse(self, name: str, reason: str) -> None:
        """Keep in sight that a file was not taken, since a report could be made without it."""
        self._refused[name] = reason

    def dismiss(self) -> None:
        self._emptied, self._refused = {}, {}

    def place(self, names: Sequence[str], key: str = "") -> None:
        """Give files that were dropped together their use: the control `key`, or else a guess."""
        files = [name for name in self.folder.whole_files if name in names]
        if key and len(files) == 1:
            self.entries[CONTROLS[key].key] = files
        elif key and files:
            self.notices.append(f"“{CONTROLS[key].label}” takes one file. Choose it from the list.")
        elif not key and not self._has_fresh_settings:
            self.entries |= roles.guessed(self.job, self.entries, files)
        self._has_fresh_settings = False
        self._settle()

    def use(self, file: str, key: str) -> None:
        """Make a file that of one control, or of none."""
        self.entries = {k: boxes for k, boxes in self.entries.items() if not _names(k, boxes, file)}
        if key:
            self.entries[CONTROLS[key].key] = [file]
        self._settle()

    def remove(self, file: str) -> None:
        """With the results goes all that was said of them. Other files keep their uses."""
        if self.entries.get("file") == [file]:
            said = [
                key
                for key in self.entries
                if CONTROLS[key].step in (Step.READING, Step.QUESTION)
                and CONTROLS[key].form is not Form.FILE
            ]
            self._empty(said, f"{file} was removed")
        self.folder.remove(file)
        self.use(file, "")

    def try_example(self) -> None:
        files, settings = examples.example(self.job)
        self.clear()
        for name, content in files.items():
            self.folder.add(name, content)
        self.job, self.entries = entries_from(settings, self.folder)
        self.is_example = True
        self._settle()

    def start(self) -> None:
        """Make the report, if nothing stands in the way."""
        if self.held_at is not None or self.is_reading:
            return
        self.cancel()
        named = set(self.filled.files.values())
        every = named | {part for name in named for part in self.folder.parts(name)}
        files = list(map(self.folder.path, every))
        self._run_from, self.was_outdated = self._inputs(), False
        self.run = Run(self.filled, files, self.folder.root, partial(self._post, self._changed))

    def cancel(self) -> None:
        """Stop the run, and remove all that it wrote."""
        if self.run is not None:
            self.run.discard()
        self.run = None

    def downloads(self) -> dict[str, Path]:
        """The files of the current answer, by the names that they are saved under."""
        if self.run is None or self.run.answer is None:
            return {}
        out = worker.OUT
        places = {PDF_FILE: out / PDF_FILE, "report.html": out / "report.html"}
        places |= {"report.zip": worker.ZIP, "settings.toml": worker.SETTINGS}
        paths = {name: self.run.folder / place for name, place in places.items()}
        return {name: path for name, path in paths.items() if path.is_file()}

    def clear(self) -> None:
        """Remove the visitor's files, entries and report."""
        self.cancel()
        self.folder.clear()
        self.entries, self.step, self._shown = {}, Step.FILES, ""
        self._emptied, self._refused, self._contents = {}, {}, {}
        self.is_example = self.was_outdated = False
        self._settle()

    def _take_settings(self, name: str) -> None:
        path = self.folder.path(name)
        try:
            self.job, self.entries = entries_from(read_toml(path), self.folder)
        except InputError as error:
            raise InputError(Message.of(str(error), (), path.parent).text) from None
        finally:
            self.folder.remove(name)
        self.preview, self._has_fresh_settings = None, True  # No guess may add to what they say.
        self._read_from, self._typed_for, self._emptied = None, subjects.TypedFor(), {}
        self.notices.append(f"The controls are now as in {name}, for “{self.job.label}”.")

    def _inputs(self) -> object:
        return self.filled, self.folder.changes

    def _empty(self, keys: Sequence[str], reason: str) -> None:
        filled = [key for key in keys if any(map(str.strip, self.entries.pop(key)))]
        self._emptied |= dict.fromkeys(filled, reason)

    def _chosen(self) -> subjects.Subject:
        name = next(iter(self.entries.get("file", ())), "")
        file = (name, self._contents.get(name)) if name in self.folder.sizes else None
        own = {c.key: self.entries.get(c.key, []) for c in controls_of(self.job)}
        return subjects.chosen(own, file)

    def _empty_outdated(self) -> None:
        now = self._chosen()
        if self.preview is not None and self._previewed == now:
            now |= subjects.as_read(self.preview.units)
        if outdated := self._typed_for.outdated(self.entries, now):
            self._empty(list(outdated), f"the {next(iter(outdated.values()))} has changed")

    def _settle(self) -> None:
        self._empty_outdated()
        self.filled = settings_from(self.job, self.entries, self.folder)
        if self.run is not None and self._run_from != self._inputs():
            self.was_outdated = self.run.problem is None
            self.cancel()
        on_title = {control.name for control in controls_of(self.job) if control.step is Step.TITLE}
        values = {name: x for name, x in self.filled.values.items() if name not in on_title}
        if self._read_from != (now := (self.job, values, self.folder.changes, self._shown)):
            self._read_from = now
            self._read(values)

    def _read(self, values: dict[str, Any]) -> None:
        self.is_reading = "file" in values
        if not self.is_reading:
            self._tasks.cancel()
            self.preview = None
            return
        asked = self._read_from

        def done(seen: Preview, _: object = None) -> None:
            if asked is self._read_from:
                self.preview, self.is_reading = seen, False
                self._previewed = self._chosen()
                self._settle()
                self._changed()

        values = with_paths(values, folder := self.folder.path(values["file"].name).parent)
        self._tasks.submit(
            partial(preview, self.job, values, self._shown),
            done,
            lambda fault: done(Preview(problem=Message.of(fault, (), folder))),
        )


def _names(key: str, boxes: list[str], file: str) -> bool:
    return boxes == [file] and any(role.key == key for job in Job for role in roles.roles_of(job))


def _declares_a_layout(content: bytes) -> bool:
    with suppress(ValueError, RecursionError):
        keys = tomllib.loads(content.decode("utf-8-sig")).keys()
        return "columns" in keys or keys - {"format"} == {"layout"}
    return False


@atexit.register
def _clear_all() -> None:
    for visit in list(_visits):
        visit.clear()

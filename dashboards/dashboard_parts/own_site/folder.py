"""One visitor's files, in a folder that only this server's user can read."""

from __future__ import annotations

import re
import tempfile
import weakref
from contextlib import ExitStack
from pathlib import Path

from krigbook.core.errors import InputError
from krigbook.io.formats.source import SHAPEFILE_PARTS, WORLD_FILES, check_size
from krigbook.io.messages import quote
from krigbook.io.staging import staging

MOST_BYTES = 25_000_000
MOST_IN_ALL = 100_000_000
MOST_FILES = 40
MOST_ON_SERVER = 1_000_000_000
"""Of all visitors' files together. Their runs hold further copies."""

_BESIDE = {*SHAPEFILE_PARTS[1:], *WORLD_FILES}
_IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
# What any system would take for a path, a home folder, a hidden file or a device.
_UNUSABLE = re.compile(r"[/\\:]|^[.~\s]|[.\s]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)
_folders: weakref.WeakSet[Folder] = weakref.WeakSet()


def require_plain(name: str) -> str:
    """The name, if it can only mean a file in the folder itself."""
    if not (name and name.isprintable()) or _UNUSABLE.search(name) or len(name.encode()) > 150:
        raise InputError(
            f"{quote(name)} cannot be used as the name of a file. Give it a short name that has "
            "no slash or colon and starts with a letter, and drop it again."
        )
    return name


class Folder:
    """It is made with the first file. If the server is killed, the next one removes it."""

    def __init__(self) -> None:
        self.sizes: dict[str, int] = {}
        self.changes = 0
        self._stack = ExitStack()
        self._root: Path | None = None
        _folders.add(self)

    @property
    def root(self) -> Path:
        if self._root is None:
            self._root = self._stack.enter_context(staging(Path(tempfile.gettempdir())))
            self._root.chmod(0o700)
            (self._root / "files").mkdir()
        return self._root

    def path(self, name: str) -> Path:
        """Where a file that was dropped lies."""
        if name not in self.sizes:
            raise InputError(f"{quote(name)} is not among your files. Add it, or choose another.")
        return self.root / "files" / name

    def require_room(self, name: str, size: int) -> None:
        """Refuse a file by its name and size, before any of it is sent."""
        check_size(require_plain(name), size, MOST_BYTES)
        others = [kept for other, kept in self.sizes.items() if other != name]
        if not size:
            raise InputError(f"{name} is empty, or is a folder. Drop the files themselves.")
        if sum(others) + size > MOST_IN_ALL or len(others) >= MOST_FILES:
            raise InputError(
                f"With {name}, your files would pass the limit of {MOST_FILES} files and "
                f"{MOST_IN_ALL / 1e6:.0f} MB in all. Remove some first."
            )
        elsewhere = sum(sum(folder.sizes.values()) for folder in _folders if folder is not self)
        if elsewhere + sum(others) + size > MOST_ON_SERVER:
            raise InputError(
                f"The server has no room for {name}, since it keeps {MOST_ON_SERVER / 1e6:,.0f} MB "
                "for all its visitors together. Drop it again when others have finished."
            )
        if any(other != name and other.casefold() == name.casefold() for other in self.sizes):
            raise InputError(f"{name} differs from another file only by capitals. Rename it.")

    def add(self, name: str, content: bytes) -> None:
        self.require_room(name, len(content))
        self.changes += 1
        try:
            (self.root / "files" / name).write_bytes(content)
        except OSError as error:
            self.sizes.pop(name, None)
            raise InputError(f"The server could not keep {name}: {error.strerror}.") from None
        self.sizes[name] = len(content)

    def remove(self, name: str) -> None:
        """Remove a file with its parts."""
        for each in (*self.parts(name), name):
            self.path(each).unlink(missing_ok=True)
            del self.sizes[each]
        self.changes += 1

    def parts(self, name: str) -> list[str]:
        """The files that are read with a shapefile or an image, such as its .prj."""
        main = Path(name)
        if main.suffix.lower() not in (".shp", *_IMAGES):
            return []
        alike = (Path(other) for other in self.sizes if Path(other).stem == main.stem)
        return sorted(path.name for path in alike if path.suffix.lower() in _BESIDE)

    def lacking(self, name: str) -> list[str]:
        """The parts that a shapefile cannot be read without."""
        path, found = Path(name), {Path(part).suffix.lower() for part in self.parts(name)}
        needed = (".shx",) if path.suffix.lower() == ".shp" else ()
        return [path.stem + suffix for suffix in needed if suffix not in found]

    @property
    def whole_files(self) -> list[str]:
        """The files that are no part of another."""
        parts = {part for name in self.sizes for part in self.parts(name)}
        return [name for name in self.sizes if name not in parts]

    def clear(self) -> None:
        """Remove the folder with all that is in it."""
        self._stack.close()
        self._root, self.sizes = None, {}
        self.changes += 1

"""Which columns of a trial's table hold the sizes, and which the signals or calls."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from krigbook.core.advice import option
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.flags import TRUTH
from krigbook.io.messages import listing, quote
from krigbook.io.table import Column, Table

Named = str | Sequence[str] | None


def word_set(text: str) -> frozenset[str]:
    """The words of a text."""
    return frozenset(text.split())


INSPECTOR_WORDS = word_set(
    "inspector insp operator technician examiner reader inspecteur operateur controleur "
    "analyst prufer pruefer"
)
GROUP_WORDS = word_set("probe sonde team lab laboratory factor")
RUN_WORDS = word_set("run repeat rep repetition replicate pass reading scan")
_WORDS = {
    "size": {"size", "length", "lgth", "depth", "dpth", "taille", "longueur", "profondeur"},
    "signal": {"signal", "ahat", "response", "amplitude", "reponse"},
    "hit": {"hit", "hits", "found", "detected", "detection", "hitmiss", "detecte"},
}
# What a header says only if no other header tells.
_HINTS = {"size": {"inches", "mils", "mm"}, "hit": {"verified"}, "signal": set()}
_SERIES = INSPECTOR_WORDS | GROUP_WORDS | RUN_WORDS | {"test", "trial", "essai", "miss"}


def find_column(
    table: Table, role: str, name: str | None, taken: Collection[Column] = ()
) -> Column:
    """The column named for this role, or else the only one whose header suggests it."""
    found = [table.column(name, role)] if name is not None else _suggested(table, role, taken)
    if len(found) != 1:
        raise _untold(table, [role])
    return _free(found, taken)[0]


def outcome_columns(
    table: Table, signal: Named, hit: Named, size: str | None, prefer: str | None
) -> tuple[str, list[Column]]:
    """Whether the outcomes are of the role "signal" or "hit", and the columns that hold them.

    A name stands for every column that has it as its header. `prefer` is the role to take if the
    headers offer both.
    """
    if signal is not None and hit is not None:
        raise InputError(
            f"Give {option('signal')} for measured signals or {option('hit')} for calls, not both."
        )
    for role, given in ("signal", signal), ("hit", hit):
        if given is not None:
            return role, _named(table, role, given)
    sizes = table.matches(size) if size else []
    offered = {
        role: found for role in ("signal", "hit") if (found := _suggested(table, role, sizes))
    }
    if prefer in offered:
        offered = {prefer: offered[prefer]}
    if not offered:
        taken = sizes or _suggested(table, "size", ())
        series = [c for c in table.columns if c not in taken and _stem(c) is not None]
        calls = all(_holds_calls(table, column) for column in series)
        offered = {"hit" if calls else "signal": series} if len(series) > 1 else {}
    if len(offered) == 1:
        ((role, found),) = offered.items()
        if len(found) == 1 or _is_series(found):
            return role, found
    raise _untold(table, ["signal", "hit"])


def size_columns(table: Table, name: str | None, outcomes: Sequence[Column]) -> list[Column]:
    """The column of sizes for each column of outcomes: the same one, unless each has its own."""
    found = table.matches(name) if name is not None else _suggested(table, "size", outcomes)
    if len(found) == len(outcomes) > 1 and len({column.header for column in found}) == 1:
        return _free(found, outcomes)
    return [find_column(table, "size", name, outcomes)] * len(outcomes)


def passed_over(table: Table, role: str, chosen: Sequence[Column]) -> list[Column]:
    """The columns that look like further readings of the same kind as those chosen."""
    others = [column for column in table.columns if column not in chosen]
    return [column for column in others if _is_series([chosen[0], column], role)]


def refuse_rows(table: Table, column: Column, wrong: Array, problem: str) -> None:
    """Raise `InputError` at the first row that is wrong."""
    if wrong.any():
        raise table.error(int(wrong.argmax()), column, problem)


def _named(table: Table, role: str, given: str | Sequence[str]) -> list[Column]:
    found: list[Column] = []
    for name in [given] if isinstance(given, str | int) else given:
        alike = table.matches(name)
        if len({column.header for column in alike}) != 1:
            alike = [table.column(name, role)]
        if set(alike) & set(found):
            raise InputError(f"{quote(name)} is named twice. Name each column of readings once.")
        found += alike
    if not found:
        raise _untold(table, [role])
    return found


def _suggested(table: Table, role: str, taken: Collection[Column]) -> list[Column]:
    free = [column for column in table.columns if column not in taken]
    # The handbook writes a for size and â for signal.
    symbol = {"size": "a", "signal": "â"}.get(role)
    told = [c for c in free if _WORDS[role] & set(names.words(c.name))]
    if not (told and role == "size" and any(c.name == "B" for c in free)):
        told = [c for c in free if c in told or c.name.casefold() == symbol]
    return told or [c for c in free if names.key(c.header) in _HINTS[role]]


def _stem(column: Column, role: str | None = None) -> tuple[str, ...] | None:
    """The header's words without its number or letter, if they can name one of several readings."""
    words = names.words(column.name)
    known = _SERIES | (_WORDS[role] if role else _WORDS["signal"] | _WORDS["hit"])
    stem = tuple(word for word in words if word in known or word in _HINTS["hit"])
    tags = [word for word in words if word not in stem]
    short = all(tag.isdigit() or len(tag) <= (2 if stem else 1) for tag in tags)
    is_person = bool(INSPECTOR_WORDS & set(stem)) and not {"id", "no", "name"} & set(tags)
    if len(tags) == 1 and (short or is_person) and tags[0] not in ("id", "no", "nr", "db"):
        return stem
    return stem if stem and not tags and not set(stem) <= _SERIES else None


def _is_series(columns: Sequence[Column], role: str | None = None) -> bool:
    """Whether the headers differ by a number or a letter at most, as "Test A" and "Test B" do."""
    stems = {(_stem(column, role), column.unit) for column in columns}
    headers, bare = {c.header for c in columns}, {names.stem(c.header) for c in columns}
    # "Amplitude (dB)" and "Amplitude (%FSH)" are one reading on two scales.
    return len(stems) == 1 and next(iter(stems))[0] is not None and len(bare) == len(headers)


def _holds_calls(table: Table, column: Column) -> bool:
    cells = {cell.casefold() for cell in column.take(~table.blank(column)).cells()}
    return cells <= {*TRUTH, "hit", "miss"}


def _free(found: list[Column], taken: Collection[Column]) -> list[Column]:
    for column in found:
        if column in taken:
            raise InputError(
                f"{quote(column.header)} cannot be both size and outcome. Name two columns."
            )
    return found


def _untold(table: Table, roles: Sequence[str]) -> InputError:
    again = " If several columns hold readings, name them all." if len(roles) > 1 else ""
    return InputError(
        f"{table.origin.name}: the headers do not tell which column is the "
        f"{' or the '.join(roles)}. Name one of {listing(table.headers)} with "
        f"{' or '.join(option(role) for role in roles)}.{again}"
    )

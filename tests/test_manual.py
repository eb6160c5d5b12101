"""The manual agrees with the library and the command line, and its links lead somewhere."""

import inspect
import re
from functools import cached_property, reduce
from pathlib import Path

import pytest
import typer

import krigbook as kb
from krigbook.cli import app
from krigbook.kriging.bayesian import BayesianFit
from krigbook.kriging.plugin import PluginFit

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
FLAG = r"(?<![\w-])--[a-z][a-z-]*"


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", read(page))


def links(text):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", text))


def anchor(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


def sections(page):
    """The text under each second-level heading, by its anchor."""
    parts = (part.split("\n", 1) for part in re.split(r"(?m)^## ", prose(page))[1:])
    return {anchor(heading): text for heading, text in parts}


def flags_of(command):
    options = (name for p in COMMANDS[command].params for name in (*p.opts, *p.secondary_opts))
    return {name for name in options if name.startswith("--")}


def named(name):
    return reduce(getattr, name.split(".")[1:], kb)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    def leads_somewhere(link):
        path, _, heading = link.partition("#")
        target = page.parent / path if path else page
        if not target.is_file():
            return False
        return not heading or heading in map(anchor, re.findall(r"(?m)^#+ (.*)", prose(target)))

    local = [link for link in links(prose(page)) if "://" not in link]
    assert [link for link in local if not leads_somewhere(link)] == []


def test_the_contents_list_every_page_once_in_four_parts():
    parts = sections(DOCS / "README.md")
    assert list(parts) == ["first-steps", "how-to-do-each-job", "methods", "reference"]
    listed = sorted(link for text in parts.values() for link in links(text))
    assert listed == sorted(page.name for page in PAGES if page.name != "README.md")


def test_every_page_that_the_source_names_exists():
    source = "".join(map(read, (ROOT / "krigbook").rglob("*.py")))
    pages = set(re.findall(r"docs/[\w-]+\.md", source))
    assert pages
    assert [page for page in pages if not (ROOT / page).is_file()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_lists_exactly_the_flags_of_each_command(command):
    """A command has the flags of its own section, and of the shared ones that it links to."""
    parts = sections(DOCS / "commands.md")
    own = parts[f"krigbook-{command}"]
    shared = [parts[link[1:]] for link in links(own) if link.startswith("#")]
    first_cells = re.findall(r"(?m)^\|([^|]*)\|", "".join([own, *shared]))
    assert set(re.findall(FLAG, " ".join(first_cells))) == flags_of(command)


def test_the_commands_in_the_examples_have_the_flags_that_they_are_given():
    text = "\n".join(map(read, PAGES))
    examples = re.findall(rf"krigbook ({'|'.join(COMMANDS)}) ([^`\n]*)", text)
    given = {(command, flag) for command, rest in examples for flag in re.findall(FLAG, rest)}
    assert len(given) > 20
    assert {(c, flag) for c, flag in given if flag not in {*flags_of(c), "--help"}} == set()


def test_every_name_in_the_manual_exists():
    names = set(re.findall(r"`(kb(?:\.\w+)+)", "\n".join(map(prose, PAGES)))) - {"kb.name"}
    assert len(names) > 100
    for name in names:
        named(name)


def test_the_names_kept_for_saved_notebooks_are_taught_nowhere():
    kept = set(re.findall(r"`(kb\.[\w.]+)`", sections(DOCS / "api.md")["kept-for-saved-notebooks"]))
    teaching = [*PAGES, *(ROOT / "notebooks").rglob("*.ipynb")]
    used = re.findall(r"kb\.report(?:\.\w+)+", "\n".join(map(read, teaching)))
    assert kept
    assert [name for name in kept if used.count(name) > 1] == []


def docstrings(name, thing):
    """Each public module, class, function, method and property, with its docstring."""
    if inspect.ismodule(thing):
        yield name, thing.__doc__
        own = [n for n, v in vars(thing).items() if getattr(v, "__module__", "") == thing.__name__]
        for member in getattr(thing, "__all__", [n for n in own if not n.startswith("_")]):
            yield from docstrings(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        # A dataclass without a docstring is given its signature for one.
        made_up = (thing.__doc__ or "").startswith(f"{thing.__name__}(")
        yield name, None if made_up else thing.__doc__
        ours = [vars(base) for base in thing.__mro__ if base.__module__.startswith("krigbook")]
        for member in {n for space in ours for n in space if not n.startswith("_")}:
            versions = [getattr(space.get(member), "__func__", space.get(member)) for space in ours]
            written = [
                version.__doc__
                for version in versions
                if inspect.isfunction(version) or isinstance(version, property | cached_property)
            ]
            if written:
                yield f"{name}.{member}", next(filter(None, written), None)
    elif inspect.isfunction(thing):
        yield name, thing.__doc__


@pytest.fixture(scope="module")
def reference():
    roots = {"kb": kb, "BayesianFit": BayesianFit, "PluginFit": PluginFit}
    return {n: text for name, root in roots.items() for n, text in docstrings(name, root)}


def test_every_public_name_has_a_docstring(reference):
    assert {"kb.Fit.map", "kb.Prediction.sd", "kb.pod.hit_miss"} <= reference.keys()
    assert sorted(name for name, text in reference.items() if not text) == []


def test_the_manual_and_the_reference_say_distribution_and_not_law(reference):
    texts = {page.name: prose(page) for page in PAGES} | reference
    words = {name: re.sub(r"(?s)`+[^`]*`+|>>>.*", "", text or "") for name, text in texts.items()}
    assert [name for name, text in words.items() if re.search(r"(?<!power )\blaws?\b", text)] == []

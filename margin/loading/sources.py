"""Finding a rulebook by its name or path, and reading it over whatever it extends."""

import functools
import re
import tomllib
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from slabwatch.margin.families import family_names
from slabwatch.margin.loading.entries import Entry, did_you_mean, iso_date
from slabwatch.margin.loading.limit_rules import add_limits
from slabwatch.margin.loading.listings import add_calendar, add_commodities, add_hours, add_plausibility, add_products
from slabwatch.margin.loading.versions import add_versions, read_readings
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError, UsageError
from slabwatch.schemas.rulebook import RULEBOOK_FORMAT, Calendar, Readings, Rulebook
from slabwatch.schemas.text import BYTE_ORDER_MARK, encoding_of

_SHIPPED_FOLDER = Path(__file__).parent.parent / "rulebooks"
SHIPPED = ("mcxccl", "nccl", "mccil")
_NAME_CHARACTERS = 80
_STANDALONE_KEYS = ("family", "exchange", "pinned")
_KEYS = (
    "format",
    "name",
    "extends",
    *_STANDALONE_KEYS,
    "readings",
    "commodities",
    "products",
    "calendar",
    "hours",
    "plausibility",
    "versions",
    "limits",
)
_ADVICE = {
    **dict.fromkeys(Readings.__struct_fields__, "A reading goes under [readings]."),
    **dict.fromkeys(("effective", "circular", "threshold", "thresholds"), "It goes in a [[versions]]."),
    **dict.fromkeys(("holidays", "special_sessions"), "It goes under [calendar]."),
}
_LISTINGS = {
    "commodities": add_commodities,
    "products": add_products,
    "calendar": add_calendar,
    "hours": add_hours,
    "plausibility": add_plausibility,
    "limits": add_limits,
}


def load_rulebook(spec: str) -> Rulebook:
    """`spec` is a shipped rulebook's name or a file's path. `@DATE` after either pins the version of that date."""
    return _load(spec, Path(), ())


def rulebook_in(text: str, path: Path, shown_as: str) -> Rulebook:
    """What the file at `path` would give if it held this text."""
    return _named_apart(_built(_parse(text, shown_as), path, ()), path)


def shipped_like(rulebook: Rulebook) -> Rulebook | None:
    """The shipped rulebook of its clearing corporation, if there is one."""
    return _shipped(rulebook.family) if rulebook.family in SHIPPED else None


def text_of(path: Path) -> str:
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace").removeprefix(BYTE_ORDER_MARK)
    # Lines copied from a web page or a circular bring no-break spaces, which TOML refuses and nobody can see.
    return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")


@functools.cache
def _shipped(name: str) -> Rulebook:
    return _read(_SHIPPED_FOLDER / f"{name}.toml", ())


def _load(spec: str, folder: Path, extending: tuple[Path, ...]) -> Rulebook:
    if spec.lower() in SHIPPED:
        # A caller gets a copy of its own, since a rulebook's tables can be changed.
        return _shipped(spec.lower()) if extending else _read(_SHIPPED_FOLDER / f"{spec.lower()}.toml", ())
    path = folder / spec
    if path.exists() and not path.is_dir():
        return _named_apart(_read(path, extending), path)
    source, at, date = spec.rpartition("@")
    if at and re.fullmatch(r"[\d-]+", date):
        return _pinned(_load(source, folder, extending), date)
    raise UsageError(
        f'There is no rulebook or file "{path}".{did_you_mean(spec, SHIPPED)} '
        f"Expected {', '.join(SHIPPED)}, a version such as mcxccl@2026-05-15, or the path of a TOML file."
    )


def _pinned(rulebook: Rulebook, date: str) -> Rulebook:
    versions = tuple(version for version in rulebook.versions if version.effective == iso_date(date))
    if not versions:
        known = " or ".join(str(version.effective) for version in rulebook.versions)
        raise UsageError(f"{rulebook.name} has no version effective {date}. Expected {known}.")
    return replace(rulebook, versions=versions, pinned=True)


def _named_apart(rulebook: Rulebook, path: Path) -> Rulebook:
    """A file keeps a shipped rulebook's name only while it is an exact copy, so that no final passes for ours."""
    if rulebook.name and rulebook.name.lower() not in SHIPPED:
        return rulebook
    if rulebook.name == rulebook.family:
        shipped = _as_far_as(load_rulebook(rulebook.family), rulebook)
        if rulebook in (shipped, *(_pinned(shipped, str(version.effective)) for version in shipped.versions)):
            return rulebook
    stem = "".join(c if c.isprintable() and c not in "@ " else "-" for c in path.stem)
    return replace(rulebook, name=f"{rulebook.family}+{stem}"[:_NAME_CHARACTERS])


def _as_far_as(shipped: Rulebook, copy: Rulebook) -> Rulebook:
    """The copy that an earlier release kept lacks what was shipped later: limits, hours, names, some commodities."""
    covered = {name for version in shipped.versions for name in version.commodities}
    commodities = {name: each for name, each in shipped.commodities.items() if name in {*covered, *copy.commodities}}
    products = {symbol: each for symbol, each in shipped.products.items() if each.commodity in commodities}
    if copy.hours is None:
        commodities = {name: replace(each, names=()) for name, each in commodities.items()}
        shipped = replace(shipped, hours=None, calendar=replace(shipped.calendar, morning_only=(), evening_only=()))
    return replace(shipped, commodities=commodities, products=products, limits=shipped.limits if copy.limits else ())


def _read(path: Path, extending: tuple[Path, ...]) -> Rulebook:
    return _built(_parse(text_of(path), str(path)), path, extending)


def _built(document: Entry, path: Path, extending: tuple[Path, ...]) -> Rulebook:
    # Before the keys, since a later format may have keys that this release does not know.
    if (entry := document.table().get("format")) and (found := entry.whole(1, 999)) > RULEBOOK_FORMAT:
        raise NewerFormatError(str(path), found, RULEBOOK_FORMAT)
    fields = document.fields(_KEYS, _ADVICE)
    rulebook = _extended(fields, path, extending) if "extends" in fields else _empty(document, fields)
    rulebook = replace(rulebook, name=_name(fields["name"]) if "name" in fields else "")
    for key, add in _LISTINGS.items():
        if key in fields:
            rulebook = add(rulebook, fields[key])
    rulebook = add_versions(rulebook, fields.get("versions"), read_readings(fields.get("readings"), rulebook.family))
    if not rulebook.versions:
        raise document.missing("versions", "at least one [[versions]]")
    traded = {product.commodity for product in rulebook.products.values()}
    if untraded := [name for name in rulebook.commodities if name not in traded]:
        raise document.below("commodities").below(untraded[0]).error("expected a product of it under [products].")
    return rulebook


def _parse(text: str, path: str) -> Entry:
    try:
        return Entry(path, "", tomllib.loads(text, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise SlabwatchError(f"{path}: not valid TOML: {error}.{_line_at_fault(text, str(error))}") from None
    except (ArithmeticError, RecursionError, ValueError):
        raise SlabwatchError(f"{path}: not valid TOML: a number is too long, or brackets nest too deeply.") from None


def _line_at_fault(text: str, message: str) -> str:
    place, lines = re.search(r"at line (\d+)", message), text.split("\n")
    line = lines[int(place[1]) - 1 if place else -1].strip()
    return f" The line is: {line[:120]}" if line and line.isprintable() else ""


def _extended(fields: dict[str, Entry], path: Path, extending: tuple[Path, ...]) -> Rulebook:
    for key in _STANDALONE_KEYS:
        if key in fields:
            raise fields[key].error("expected only in a rulebook that extends no other.")
    if path.resolve() in extending:
        raise fields["extends"].error("this leads back to the same file. Expected a chain that ends.")
    try:
        return _load(fields["extends"].text(), path.parent, (*extending, path.resolve()))
    except UsageError as error:
        raise fields["extends"].error(str(error)) from None


def _empty(document: Entry, fields: dict[str, Entry]) -> Rulebook:
    if "family" not in fields:
        raise document.missing("extends", f'the rulebook to build on, such as extends = "{SHIPPED[0]}"')
    exchange = document.required("exchange", 'the exchange as messages name it, such as "MCX"')
    pinned = fields["pinned"].flag() if "pinned" in fields else False
    return Rulebook("", fields["family"].choice(family_names()), exchange.text(), {}, {}, (), Calendar(), pinned)


def _name(entry: Entry) -> str:
    name = entry.text().strip()
    if not name or "@" in name or len(name) > _NAME_CHARACTERS:
        raise entry.expected(f"a name of up to {_NAME_CHARACTERS} characters, with no @")
    return name

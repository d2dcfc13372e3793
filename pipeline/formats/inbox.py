"""Finds a month's and a day's files by name, and says what it does not recognise."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from pipeline.core.errors import Fault, suggestion
from pipeline.core.periods import is_day, is_month
from pipeline.formats.inputs import TABLES
from pipeline.formats.spec import SUFFIXES

REFERENCE, MONTHS, DAYS = "inbox/reference", "inbox/months", "inbox/days"

_NOT_TABLES = {"month": {"network": (".m", ".raw"), "contingencies": (".m", ".con")}}
_DATA_SUFFIXES = (*SUFFIXES, ".m", ".raw", ".con", ".xls", ".xlsm", ".ods", ".gz", ".json")
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")
_HOLDINGS = "month/holdings"
_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx")


@dataclass(frozen=True)
class Listing:
    files: dict[str, str] = field(default_factory=dict)
    """By role, each file's path from the home."""
    faults: tuple[Fault, ...] = ()
    """Files that look like data and have no role. Settling without them could be wrong, so they stop the stage."""
    unread: tuple[str, ...] = ()
    """Anything else that has no role."""
    exists: bool = False
    kept: dict[str, str] = field(default_factory=dict)
    """By role, the hash of each file that has left the inbox, and whose kept copy stands in."""
    missing: frozenset[str] = frozenset()
    """The roles among those whose loss looks like a mistake."""
    hidden: tuple[str, ...] = ()
    """A notice if the month's own holdings take the place of the reference ones."""

    def __or__(self, other: "Listing") -> "Listing":
        """Both listings. Where they share a role, the second's file is taken."""
        hides = _HOLDINGS in self.files and _HOLDINGS in other.files and _HOLDINGS not in self.kept
        return Listing(
            self.files | other.files,
            self.faults + other.faults,
            self.unread + other.unread,
            self.exists or other.exists,
            {role: sha256 for role, sha256 in self.kept.items() if role not in other.files} | other.kept,
            self.missing.difference(other.files) | other.missing,
            (_hiding(self.files[_HOLDINGS], other.files[_HOLDINGS]),) if hides else self.hidden,
        )


class Inbox:
    """Each folder is listed once, so one `Inbox` gives one consistent view."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.folder = cache(self._list)
        self._names = cache(self._entries)

    def month(self, month: str) -> Listing:
        """The month's own files, and the reference ones that it lacks."""
        reference = self.reference(month)
        return replace(reference, exists=bool(reference.files)) | self.folder(f"{MONTHS}/{month}", "month")

    def reference(self, _month: str) -> Listing:
        """The files that serve every month."""
        return self.folder(REFERENCE, "month")

    def day(self, day: str) -> Listing:
        return self.folder(f"{DAYS}/{day}", "day")

    def months(self) -> list[str]:
        return [name for name in self._names(MONTHS) if is_month(name)]

    def days(self) -> list[str]:
        return [name for name in self._names(DAYS) if is_day(name)]

    def misplaced(self) -> list[str]:
        """A sentence for each entry that no stage would ever look at."""
        expected: dict[str, tuple[Callable[[str], bool], str]] = {
            "inbox": (("reference", "months", "days").__contains__, "Only reference/, months/ and days/ are."),
            MONTHS: (is_month, "Name a month's folder as 2026-07."),
            DAYS: (is_day, "Name a day's folder as 2026-07-01."),
        }
        return [
            f"{folder}/{name} is not read. {remedy}"
            for folder, (fits, remedy) in expected.items()
            for name in self._names(folder)
            if not (fits(name) and (self.home / folder / name).is_dir())
        ]

    def _list(self, folder: str, scope: str) -> Listing:
        roles = _roles(scope)
        files: dict[str, str] = {}
        faults, unread = [], []
        for name in self._names(folder):
            path, role = f"{folder}/{name}", roles.get(name.lower())
            if role in files:
                problem = f"{files[role]} holds the same table."
                faults.append(Fault(path, problem, "Remove the one that is out of date."))
            elif role:
                files[role] = path
            elif name.lower().endswith(_DATA_SUFFIXES) or name.lower().partition(".")[0] in TABLES[scope]:
                faults.append(_misnamed(path, name, scope, roles))
            else:
                unread.append(f"{path} is not an input, and is not read.")
        return Listing(files, tuple(faults), tuple(unread), (self.home / folder).is_dir())

    def _entries(self, folder: str) -> list[str]:
        path = self.home / folder
        names = sorted(entry.name for entry in path.iterdir()) if path.is_dir() else []
        return [name for name in names if not _passing(name.lower())]


def role_of(name: str, scope: str) -> str | None:
    """That of a file with this name in a month's or a day's folder."""
    return _roles(scope).get(name.lower())


@cache
def _roles(scope: str) -> Mapping[str, str]:
    """By file name."""
    endings = [*((name, SUFFIXES) for name in TABLES[scope]), *_NOT_TABLES.get(scope, {}).items()]
    return {name + suffix: f"{scope}/{name}" for name, suffixes in endings for suffix in suffixes}


def _hiding(reference: str, own: str) -> str:
    return f"{own} takes the place of {reference}, whose rights are not in this month. To have both, copy them in."


def _passing(name: str) -> bool:
    """Hidden files, unfinished downloads, and what editors and file managers leave behind."""
    return name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _CLUTTER


def _misnamed(path: str, name: str, scope: str, valid: Collection[str]) -> Fault:
    if belongs := [other for other in TABLES if name.lower() in _roles(other)]:
        return Fault(path, f"it is a {belongs[0]}'s file.", f"Move it to that {belongs[0]}'s folder.")
    remedy = "Rename it, or move it out of the inbox. For an operator's download, use `crr import`."
    return Fault(path, f"no {scope}'s file has this name.{suggestion(name, valid)}", remedy)

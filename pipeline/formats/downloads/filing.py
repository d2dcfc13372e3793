"""Files downloads into a home's inbox."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import FileLock

from pipeline.core import durable
from pipeline.core.errors import Fault, InputError
from pipeline.core.notices import counted
from pipeline.core.progress import report, reporting
from pipeline.formats.config import load_rules
from pipeline.formats.downloads.download import Download, read_download
from pipeline.formats.downloads.gaps import days_in, gaps, unpriced
from pipeline.formats.downloads.merge import Merged, by_folder, merge
from pipeline.formats.downloads.report import Intake
from pipeline.formats.downloads.sales import keep_waiting, match_sales
from pipeline.formats.inbox import REFERENCE, Inbox
from pipeline.formats.inputs.rights import HOLDINGS
from pipeline.formats.inputs.transfers import SALES
from pipeline.formats.source import Source
from pipeline.formats.tables.header import INTERVAL
from pipeline.settings.dated import Rules


@dataclass(frozen=True)
class Imported:
    """What an import did. Paths are from the home."""

    recognised: list[str] = field(default_factory=list)
    """A line for each kind of row in each download, saying what it is."""
    written: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """Missing days, partial days, rows left out and sales of unknown rights."""
    faults: list[Fault] = field(default_factory=list)
    """Why a download was refused, or an inbox file left alone. The rest is imported all the same."""


@reporting("Importing")
def file_downloads(home: Path, paths: Iterable[Path], holder: str | None = None) -> Imported:
    """With `holder`, only that account's awards and sales are taken from an auction's results."""
    rules, result = load_rules(home), Imported()
    downloads: list[Download] = []
    for path in paths:
        report(f"reading {path.name}")
        try:
            found, notices = read_download(Source.read(path), Intake(rules, holder))
        except InputError as error:
            result.faults.extend(error.faults)
        else:
            downloads += found
            result.notices.extend(notices)
    if not downloads:
        return result
    report("filing in the inbox")
    result.recognised.extend(map(_describe, downloads))
    (home / "inbox").mkdir(parents=True, exist_ok=True)
    # Two imports at once would each add to the file that they found, and the second would drop the first's rows.
    with FileLock(home / "inbox/.import.lock"):
        merged = _file(home, [each for each in downloads if each.feed.table is not SALES], rules, result)
        if any(each.feed.table in (HOLDINGS, SALES) for each in downloads):
            _file_sales(home, [each for each in downloads if each.feed.table is SALES], rules, result)
    found_gaps = (notice for download in downloads for notice in gaps(download, merged, rules.undated.market))
    result.notices.extend([*dict.fromkeys(found_gaps), *unpriced(downloads)])
    return result


def _file(home: Path, downloads: Iterable[Download], rules: Rules, result: Imported) -> dict[str, Merged]:
    """Each inbox file is replaced once, and whole. An import that is cut short is finished by running it again."""
    inbox = Inbox(home)
    parts: dict[tuple[str, str], list[Download]] = defaultdict(list)
    for download in downloads:
        for folder, rows in by_folder(download, inbox):
            parts[folder, download.feed.table.name].append(replace(download, rows=rows))
    merged = {}
    for (folder, _), alike in sorted(parts.items()):
        settings = rules.undated if folder == REFERENCE else rules.of(Path(folder).name)
        try:
            file = merge(inbox, folder, alike, settings)
        except InputError as error:
            result.faults.extend(error.faults)
            continue
        if file.data:
            durable.write(home / file.path, file.data)
        (result.written if file.data else result.unchanged).append(file.path)
        result.corrections.extend(file.corrections)
        merged[file.path] = file
    return merged


def _file_sales(home: Path, sales: Sequence[Download], rules: Rules, result: Imported) -> None:
    """They follow the rights, which may be from the same import. None stops waiting until it is safely filed."""
    before = len(result.faults)
    try:
        matched, unmatched = match_sales(home, sales, rules)
    except InputError as error:
        result.faults.extend(error.faults)
        return
    _file(home, matched, rules, result)
    if len(result.faults) == before:
        result.notices.extend(keep_waiting(home, unmatched))


def _describe(download: Download) -> str:
    rows, (column, what) = download.rows, download.feed.counted
    days = days_in(download) if INTERVAL in rows else [rows["start"].min(), rows["end"].max()]
    count, span = rows[column].nunique() if column else len(rows), f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
    return f"{download.file}: {download.feed.title}, {counted(count, what)}, {span}."

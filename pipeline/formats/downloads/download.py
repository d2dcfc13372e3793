"""Reads one downloaded file, which is recognised by its columns."""

import html
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import PurePath
from zoneinfo import ZoneInfo

import pandas as pd

from pipeline.core.errors import Fault, InputError
from pipeline.core.notices import counted
from pipeline.formats.downloads import caiso, ercot
from pipeline.formats.downloads.report import Feed, Intake, Report, one_row_a_key
from pipeline.formats.inputs.day_ahead import RT_PRICES
from pipeline.formats.price_parts import congestion
from pipeline.formats.sheet import Sheet, raise_faults
from pipeline.formats.source import Source
from pipeline.formats.spec import InputTable
from pipeline.formats.tables.archive import members
from pipeline.formats.tables.file_types import pages_of
from pipeline.formats.tables.header import INTERVAL, bind, holds, missing, names_of
from pipeline.formats.tables.page import Page, Unreadable, Wanted, quoted, squash
from pipeline.formats.tables.rows import sheet_of
from pipeline.formats.writing import DECIMALS
from pipeline.settings import Settings

REPORTS = (*caiso.REPORTS, *ercot.REPORTS)
_NAMES = {name for report in REPORTS for name in names_of(report.layout)}
_LONGEST_REQUEST = timedelta(366)
_NOTHING = re.compile(rb'(\xef\xbb\xbf)?[\s",\[\]{}]*|\s*\{.{0,500}"data"\s*:\s*\[\s*\].{0,2000}', re.DOTALL)
"""What pandas saves for a frame without columns, or a web service sends for no rows."""
_ASK_AGAIN = "Check the dates and the market that were asked for, and download it again."
_KNOWN = (
    "Import CAISO's day-ahead or real-time prices, day-ahead nomogram or intertie shadow prices, CRR clearing prices "
    "or hub map, or ERCOT's day-ahead settlement point prices or CRR auction results. "
    "Other tables go straight into the inbox."
)


@dataclass(frozen=True, eq=False)
class Download:
    """A file's rows of one feed, in those columns of the feed's table that the file has."""

    file: str
    feed: Feed
    rows: pd.DataFrame
    requested: frozenset[date] = frozenset()
    """The days that were asked for, where the name that OASIS gave the file says."""


def read_download(source: Source, intake: Intake) -> tuple[list[Download], list[str]]:
    """What the file holds, and notices of anything left out. One fault refuses the whole file."""
    parts: dict[Feed, list[pd.DataFrame]] = defaultdict(list)
    requested: set[date] = set()
    tables, notices = _recognised(source, intake.rules.undated)
    for file, page, report in tables:
        sheet = _read(file, page, report, intake.rules.undated)
        for feed, rows in report.convert(sheet, intake):
            parts[feed].append(_feed_rows(sheet, rows, feed))
        raise_faults(sheet)
        requested.update(_requested(file))
        notices += sheet.notices
    joined = {feed: _joined(frames, feed.table) for feed, frames in parts.items()}
    downloads = [Download(source.name, feed, rows, frozenset(requested)) for feed, rows in joined.items() if len(rows)]
    left_out = ", ".join(f"{counted(count, 'row')} {why}" for why, count in sorted((+intake.left_out).items()))
    if not downloads:
        problem = f"it has only {left_out}" if left_out else "it is empty: it has no rows with a price that CRRs use"
        raise InputError(
            [Fault(source.name, f"{problem}, so nothing is imported.", _KNOWN if left_out else _ASK_AGAIN)]
        )
    return downloads, [*dict.fromkeys(notices), *[f"{source.name}: left out {left_out}."] * bool(left_out)]


def values_of(table: InputTable, rows: pd.DataFrame) -> list[str]:
    """The table's columns that these rows have, less the key."""
    return [column.name for column in table.columns if column.name not in table.key and column.name in rows]


def _recognised(source: Source, settings: Settings) -> tuple[list[tuple[str, Page, Report]], list[str]]:
    """Each table in the file, with the name that a message gives it, and a notice of any that is passed over."""
    try:
        inside = members(source)
    except Unreadable as fault:
        raise InputError([Fault(source.name, fault.problem, fault.remedy)]) from None
    tables: list[tuple[str, Page, Report]] = []
    strangers: dict[str, Fault] = {}
    notices = []
    for member in inside:
        file = source.name if member.name in source.name else f"{source.name} ({member.name})"
        try:
            pages = _pages(file, member, settings)
            meant = [page for page in pages if any(holds(page, report.layout) for report in REPORTS)] or pages
            tables += [(file, page, _report_of(page)) for page in meant]
            titles = {page.name for page in meant}
            notices += [f"{file}: the sheet {page.name!r} is not read." for page in pages if page.name not in titles]
        except Unreadable as fault:
            strangers[member.name] = Fault(file, fault.problem, fault.remedy, fault.row)
    if strangers and not any(report.has_companions for *_, report in tables):
        raise InputError(strangers.values())
    return tables, [*notices, *(f"{source.name}: {name} is not read." for name in strangers)]


def _pages(file: str, member: Source, settings: Settings) -> list[Page]:
    if "_MPM_" in PurePath(file).name.upper():
        raise Unreadable("it is from the market power mitigation run, whose prices do not settle.", _KNOWN)
    if _NOTHING.fullmatch(member.data):
        raise Unreadable("it is empty: the reply held no data.", _ASK_AGAIN)
    _refuse_xml(member.data)
    return pages_of(member, Wanted(_NAMES, REPORTS[0].layout.most_rows, settings.input.encoding))


def _refuse_xml(data: bytes) -> None:
    """OASIS answers a bad request, or one that finds no data, with a valid zip that holds the error as XML."""
    top = data[:20_000].decode(errors="replace")
    if not re.match(r"\W*<", top) or "OASIS" not in top:
        return
    code, text = (re.search(rf"<(?:\w+:)?{tag}>([^<]*)", top) for tag in ("ERR_CODE", "ERR_DESC"))
    if code:
        said = " ".join(html.unescape(text[1]).split()).rstrip(".") if text else "no reason given"
        what = "an empty reply" if said.lower().startswith("no data") else "an error reply, not data"
        problem = f"it is {what}. CAISO's error {code[1].strip()}: {said}."
        raise Unreadable(problem, "Correct the request, and download it again.")
    raise Unreadable("it is an OASIS report as XML, which is not read.", "Download it as CSV (resultformat=6).")


def _report_of(page: Page) -> Report:
    lacking = [missing(page, report.layout) for report in REPORTS]
    nearest = min(lacking, key=len)
    if not nearest:
        return REPORTS[lacking.index(nearest)]
    if not any(name.strip() and not name.startswith("__index") for name in page.header):
        raise Unreadable("it is empty: the reply held no data.", _ASK_AGAIN)
    problem = f"its columns are not those of a report that can be imported: {quoted(', '.join(page.header))}."
    raise Unreadable(
        problem + f" It would be one with a column {nearest[0]}." * (len(nearest) == 1), _KNOWN, page.header_row
    )


def _read(file: str, page: Page, report: Report, settings: Settings) -> Sheet:
    zone = settings.market.timezone
    if report.timezone:
        _require_clock(file, report.timezone, zone)
        order = "month_first" if settings.input.date_order == "auto" else settings.input.date_order
        settings = _with(settings, "input", date_order=order, hour_numbering="clock")
    start = bind(page, report.layout).positions.get(INTERVAL)
    if start is None or not squash(page.header[start]).endswith(("gmt", "utc")):
        return sheet_of(file, page, report.layout, settings)
    # A spreadsheet may have dropped the offset, and the header still says which clock it is.
    sheet = sheet_of(file, page, report.layout, _with(settings, "market", timezone="UTC"))
    sheet.rows[INTERVAL] = sheet.rows[INTERVAL].dt.tz_convert(zone)
    return sheet


def _with(settings: Settings, section: str, **changes: str) -> Settings:
    return settings.model_copy(update={section: getattr(settings, section).model_copy(update=changes)})


def _require_clock(file: str, needed: str, kept: str) -> None:
    """Two names for one zone agree in winter and in summer."""
    days = datetime(2025, 1, 15), datetime(2025, 7, 15)
    if any(ZoneInfo(needed).utcoffset(day) != ZoneInfo(kept).utcoffset(day) for day in days):
        remedy = "Start a home with `crr init --market ercot`, or set market.timezone and market.blocks in crr.toml."
        raise InputError([Fault(file, f"its days are those of {needed}, and this home's are those of {kept}.", remedy)])


def _feed_rows(sheet: Sheet, rows: pd.DataFrame, feed: Feed) -> pd.DataFrame:
    values = values_of(feed.table, rows)
    rows = one_row_a_key(sheet, rows.dropna(subset=values, how="all"), feed.table.key, values)
    if feed.minutes:
        sheet.refuse_rows(
            rows[(rows[INTERVAL].dt.minute % feed.minutes != 0) | (rows[INTERVAL].dt.second != 0)],
            INTERVAL,
            lambda row: f"{row.interval_start.isoformat()} does not start an interval of {feed.title}.",
            "Download it again.",
        )
    # Rounded as the inbox file will be, or the same download would later pass for a correction.
    numbers = [column.name for column in feed.table.columns if column.kind == "number"]
    return rows.drop(columns="row").round(dict.fromkeys(numbers, DECIMALS))


def _joined(frames: Sequence[pd.DataFrame], table: InputTable) -> pd.DataFrame:
    """One row a key, though a zip may have a member for each part of a price. Real time needs only congestion."""
    rows, key = pd.concat(frames, ignore_index=True), list(table.key)
    if len(frames) > 1 and rows.duplicated(key).any():
        rows = rows.groupby(key, as_index=False).last()
    return rows[key].assign(mcc=congestion(rows)).dropna() if table is RT_PRICES else rows


def _requested(file: str) -> Iterator[date]:
    """OASIS names a file for its first day and the day after its last, as in `20200501_20200601_PRC_LMP`."""
    if found := re.search(r"(?<!\d)(\d{8})_(\d{8})(?!\d)", PurePath(file).name):
        with suppress(ValueError):
            first, after = map(date.fromisoformat, found.groups())
            if after - first <= _LONGEST_REQUEST:
                yield from (first + timedelta(days) for days in range((after - first).days))

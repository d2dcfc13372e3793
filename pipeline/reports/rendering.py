"""Renders the HTML templates, and formats the numbers on them. Everything that a template is given is escaped.

A page extends `document.html`, and builds its tables, figures and charts with the macros of `parts.html`.
"""

import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, wraps
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipeline.core import durable
from pipeline.core.money import dollars
from pipeline.core.notices import counted
from pipeline.reports import names

_HERE = Path(__file__).parent
_BLANK = "–"

UNKNOWN = "unknown"
"""Give this in place of a number that the data cannot tell. `None` shows as a dash, and means that there is none."""


def known_sum(amounts: Iterable[Any]) -> Any:
    """The sum of those that are known. It is itself unknown if none is."""
    given = [amount for amount in amounts if amount is not None]
    known = [amount for amount in given if amount != UNKNOWN]
    return sum(known) if known or not given else UNKNOWN


def render(template: str, **context: object) -> str:
    """A page's HTML. It loads the scripts that draw charts if a name in `context` ends in `_chart`."""
    defaults = {"up": "", "charted": _has_chart(context), "inlined_scripts": ()}
    return _environment().get_template(template).render(defaults | context)


def write_page(path: Path, template: str, **context: object) -> Path:
    """Writes a page as one file that can be mailed: if it has a chart, the scripts are inside it."""
    inlined = [Markup(script.read_text(encoding="utf-8")) for script in scripts()] if _has_chart(context) else []
    durable.write(path, render(template, inlined_scripts=inlined, **context).encode())
    return path


def scripts() -> list[Path]:
    """The scripts that draw charts and sort tables. Plotly's comes from its package, so that pages need no network."""
    plotly = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return [Path(str(plotly)), _HERE / "assets" / "report.js"]


def copy_scripts(folder: Path) -> None:
    (folder / "scripts").mkdir(parents=True, exist_ok=True)
    for script in scripts():
        shutil.copyfile(script, folder / "scripts" / script.name)


def _has_chart(context: Mapping[str, object]) -> bool:
    return any(name.endswith("_chart") for name in context)


def _blank_if_missing(show: Callable[..., str]) -> Callable[..., str]:
    @wraps(show)
    def shown(value: Any, *options: Any) -> str:
        if value is None or value == "":
            return _BLANK
        return UNKNOWN if value == UNKNOWN else show(value, *options)

    return shown


def _number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}"


def _usd(usd: float | Decimal) -> str:
    """The ledger's amounts are decimals, and need no rounding."""
    return dollars(usd) if isinstance(usd, float) else _rounded_usd(usd)


def _rounded_usd(usd: float | Decimal) -> str:
    return f"-${-usd:,.2f}" if usd < 0 else f"${usd:z,.2f}"


def _change(usd: Decimal) -> str:
    return f"+{_usd(usd)}" if usd > 0 else _usd(usd)


@cache
def _period(period: str) -> str:
    return f"{date.fromisoformat(period):%a %d %b}" if period[7:] else "Month close"


def _periods(periods: Sequence[str]) -> str:
    return ", ".join(map(_period, periods[:3])) + (f" and {len(periods) - 3} more" if periods[3:] else "")


def _charge_columns(charges: Iterable[str]) -> list[tuple[str, str, str]]:
    return [(names.label(charge), names.charge_key(charge), "usd") for charge in charges]


def _text_columns(headings: Mapping[str, str]) -> list[tuple[str, str, str]]:
    return [(heading, key, "text") for key, heading in headings.items()]


def _days_list(days: Iterable[tuple[str, float]]) -> Markup:
    """A right's amount in each period, in whole cents. A large month has over half a million of these."""
    items = "".join([f"<li>{_period(period)} <b>{_rounded_usd(usd)}</b></li>" for period, usd in days])
    return Markup(f"<ul>{items or '<li>It has no ledger line.</li>'}</ul>")


_FORMATS: dict[str, Callable[..., str]] = {
    "text": str,
    "label": names.label,
    "usd": _usd,
    "change": _change,
    "price": lambda price: _number(price, 2),
    "number": _number,
    "mw": lambda mw: _number(mw, 1),
    "exact_mw": lambda mw: _number(mw, 3),
    "factor": lambda factor: _number(factor, 3),
    "percent": lambda share: f"{share:z,.1%}",
    "cents": lambda share: f"{share * 100:z,.0f}¢",
    "measure": lambda value: f"{value:,}",
    "file": lambda address: address.rpartition(".")[2],
    "period": _period,
    "periods": _periods,
    "date": lambda day: f"{day:%d %b %Y}".lstrip("0"),
    "time": lambda time: f"{time:%Y-%m-%d %H:%M %Z}",
    "month": lambda month: f"{date.fromisoformat(f'{month}-01'):%B %Y}",
}


_SHOW = {name: _blank_if_missing(show) for name, show in _FORMATS.items()}
_WORDS = ("text", "label", "period", "periods", "date", "month", "file")
_SHORT = 16


def _table_rows(rows: Iterable[Mapping[str, Any]], columns: Sequence[Sequence[str]], up: str) -> Markup:
    """The body of the macro `table`. A large month has a quarter of a million cells, and templates are slow at them."""

    def cell(row: Mapping[str, Any], key: str, kind: str, link: str = "") -> str:
        shown = _SHOW[kind](row.get(key))
        if kind not in _WORDS:
            return f'<td class="n{" loss" if shown.startswith("-$") else ""}">{escape(shown)}</td>'
        style = ' class="screen"' if kind == "file" else ' class="short"' if len(shown) <= _SHORT else ""
        if address := row.get(link):
            return f'<td{style}><a href="{escape(up + address)}">{escape(shown)}</a></td>'
        return f"<td{style}>{escape(shown)}</td>"

    cells = [column[1:] for column in columns]
    return Markup("".join(f"<tr>{''.join([cell(row, *each) for each in cells])}</tr>\n" for row in rows))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader([_HERE / "templates", _HERE / "assets"]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= _SHOW | {"counted": counted, "charge_columns": _charge_columns}
    environment.filters |= {"text_columns": _text_columns, "days_list": _days_list}
    environment.globals |= {"UNKNOWN": UNKNOWN, "formats": _SHOW, "words": _WORDS, "table_rows": _table_rows}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False, "default": float}
    return environment

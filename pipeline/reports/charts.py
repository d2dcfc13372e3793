"""Charts, as Plotly figures in plain data. The browser draws them, so a thousand cost no more than their numbers.

Colours are Okabe and Ito's, which stay apart under the common kinds of colour blindness. Series differ in lightness,
shape or pattern as well.
"""

import html
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import chain, cycle
from typing import Any

from pipeline.core.money import dollars
from pipeline.reports.month_hours import MonthHours
from pipeline.reports.names import label
from pipeline.reports.rendering import UNKNOWN
from pipeline.reports.snapshot import Row

Figure = dict[str, Any]

BLUE, SKY, ORANGE, VERMILION, GREEN, PINK = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73", "#cc79a7"
GREY = "#8794a1"
# The page's own colours. `report.js` looks them up, so that a chart follows the light or the dark theme.
INK, RULE, PAPER = "var(--ink)", "var(--rule)", "var(--paper)"
_SERIES_COLOURS = (SKY, BLUE, ORANGE, GREEN, VERMILION, PINK, GREY)
_CAUSE_STYLES = {
    "topology": (BLUE, ""),
    "not_enforced": (ORANGE, "/"),
    "widened": (GREEN, "."),
    "derate": (VERMILION, "\\"),
    "unsettled_flow": (PINK, "x"),
    "unsold": (SKY, ""),
    "unknown": (GREY, "|"),
}
# Darker is always deeper, so the scale survives a printer with one ink.
_DERATE_SCALE = [[0, "#4a1603"], [0.35, "#a83c03"], [0.65, "#ec7d1c"], [0.9, "#fdd08a"], [1, "#f3f0dc"]]
_LONGEST_TICK = 44
_FLOW_NOTES = {
    "crr_flow_mw": "CRR flow: %{#:,.1f} MW",
    "dam_flow_mw": "Day-ahead flow: %{#:,.1f} MW",
    "limit_mw": "Limit: %{#:,.1f} MW",
    "shadow_price": "Shadow price: %{#:$,.2f}/MWh",
}


def text(name: str, longest: int | None = None) -> str:
    """Plotly reads some HTML in its labels, so a name is escaped as it would be on a page."""
    if longest and len(name) > longest:
        name = f"{name[: longest - 1]}…"
    return html.escape(name, quote=False)


def by_day(days: Sequence[Row]) -> Figure:
    """Each day's rent and payments as bars, under a mark at the notional value that was owed."""
    x = [date.fromisoformat(day["period"]).day for day in days]

    def series(name: str, column: str, **style: object) -> Figure:
        return {"name": name, "x": x, "y": _values(days, column), **style}

    mark = {"symbol": "line-ew", "size": 16, "line": {"width": 2.5, "color": INK}}
    traces = [
        series("Congestion rent", "rent_usd", type="bar", marker={"color": SKY}),
        series("Paid to rights", "paid_usd", type="bar", marker={"color": BLUE}),
        series("Notional value", "notional_usd", type="scatter", mode="markers", marker=mark),
    ]
    day_axis = axis("Day of the month", dtick=1, range=[0.4, len(days) + 0.6], showgrid=False, tickangle=0)
    return figure(traces, 290, xaxis=day_axis, yaxis=money_axis("$ a day"), hovermode="x unified", bargap=0.25)


def by_cause(constraints: Sequence[Row]) -> Figure:
    """Each constraint's gap, split by its `causes`. A cause that narrows the gap runs to the left."""
    y, names = list(range(len(constraints))), [text(row["name"]) for row in constraints]
    bar = {"orientation": "h", "y": y, "hovertext": names, "hovertemplate": "%{hovertext}<br>%{x:$,.2f}"}
    traces = [
        {
            **bar,
            "type": "bar",
            "name": label(cause),
            "x": [row["causes"].get(cause) for row in constraints],
            "marker": {
                "color": colour,
                "pattern": {"shape": shape, "fillmode": "overlay", "fgcolor": "#fff", "size": 6},
            },
        }
        for cause, (colour, shape) in _CAUSE_STYLES.items()
        if any(cause in row["causes"] for row in constraints)
    ]
    gap = {"name": "Gap", "x": [row["gap_usd"] for row in constraints], "mode": "markers"}
    traces.append({**bar, **gap, "type": "scatter", "marker": {"symbol": "diamond", "size": 9, "color": INK}})
    ticks = [text(row["name"], _LONGEST_TICK) for row in constraints]
    return figure(traces, 130 + 26 * len(y), barmode="relative", xaxis=money_axis("Gap ($)"), yaxis=named_axis(ticks))


def derates(clock: MonthHours, factors: Sequence[float | None], notes: Mapping[float, str]) -> Figure:
    """A de-rate factor for each hour of the month, with days across and hours down."""
    times, days = sorted({time for _, time in clock.cells}), sorted(clock.midnights)
    row = {time: position for position, time in enumerate(times)}
    z: list[list[float | None]] = [[None] * len(days) for _ in times]
    hover = [[""] * len(days) for _ in times]
    for position, ((day, time), factor) in enumerate(zip(clock.cells, factors, strict=True)):
        if factor is not None:
            z[row[time]][day - 1] = factor
            hover[row[time]][day - 1] = clock.labels[position] + notes.get(position, "")
    trace = {
        "type": "heatmap",
        "x": days,
        "y": times,
        "z": z,
        "zmin": 0,
        "zmax": 1,
        "xgap": 1,
        "ygap": 1,
        "colorscale": _DERATE_SCALE,
        "colorbar": {"title": {"text": "De-rate factor", "side": "right"}, "thickness": 12, "outlinewidth": 0},
        "hovertext": hover,
        "hoverongaps": False,
        "hovertemplate": "<b>%{z:.3f}</b> %{hovertext}<extra></extra>",
    }
    frame = {"showgrid": False, "showline": True, "mirror": True, "linecolor": RULE}
    shown = [time for time in times if len(time) > len("00:00") or int(time[:2]) % 3 == 0]
    return figure(
        [trace],
        350,
        xaxis=axis("Day of the month", dtick=1, tickangle=0, **frame),
        yaxis=axis("Hour starting", type="category", autorange="reversed", tickvals=shown, **frame),
    )


def gaps_by_month(constraints: Sequence[Row], months: Sequence[str]) -> Figure:
    """Each constraint's `gaps`, with months across. A month in which it was not short is blank."""
    trace = {
        "type": "heatmap",
        "x": list(months),
        "y": list(range(len(constraints))),
        "z": [[row["gaps"].get(month) for month in months] for row in constraints],
        "zmin": 0,
        "zmax": max((gap for row in constraints for gap in row["gaps"].values()), default=1),
        "xgap": 2,
        "ygap": 2,
        "colorscale": _DERATE_SCALE,
        "reversescale": True,
        "colorbar": {"title": {"text": "Gap", "side": "right"}, "tickformat": "$,~f", "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": "%{x}: %{z:$,.2f}<extra></extra>",
    }
    names = named_axis([text(row["name"], _LONGEST_TICK) for row in constraints])
    return figure([trace], 110 + 24 * len(constraints), xaxis=axis("", type="category", showgrid=False), yaxis=names)


def columns(rows: Sequence[Row], series: Mapping[str, str], unit: str, *, lines: bool = False) -> Figure:
    """Upright bars, or lines, over each row's `name`, such as a month. The arguments are those of `bars`."""
    x = [text(row["name"]) for row in rows]
    style = {"type": "scatter", "mode": "lines+markers"} if lines else {"type": "bar"}
    traces = [
        {**style, "name": text(name), "x": x, "y": _values(rows, column), "marker": {"color": colour}}
        for (name, column), colour in zip(series.items(), cycle(_SERIES_COLOURS[1:] if lines else _SERIES_COLOURS))
    ]
    xaxis, yaxis = axis("", type="category", showgrid=False), value_axis(unit) | {"rangemode": "tozero"}
    return figure(traces, 290, xaxis=xaxis, yaxis=yaxis, hovermode="x unified", bargap=0.3, showlegend=True)


def bars(rows: Sequence[Row], series: Mapping[str, str], unit: str) -> Figure:
    """Horizontal bars beside each row's `name`.

    `series` maps a name in the legend to a key of the rows. `unit` is `$`, `%` for shares of 1, or an axis's title.
    """
    names = [text(row["name"]) for row in rows]
    shared = {"type": "bar", "orientation": "h", "y": list(range(len(names))), "hoverinfo": "x+name"}
    traces = [
        {**shared, "name": text(name), "x": _values(rows, column), "marker": {"color": colour}}
        for (name, column), colour in zip(series.items(), cycle(_SERIES_COLOURS))
    ]
    height = 110 + (12 + 16 * len(series)) * len(names)
    return figure(traces, height, xaxis=value_axis(unit) | {"nticks": 6}, yaxis=named_axis(names), bargap=0.3)


def waterfall(movements: Sequence[Row]) -> Figure:
    """From the first row's balance, through each movement, to the last row's."""
    amounts = [row["amount_usd" if "amount_usd" in row else "balance_usd"] for row in movements]
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "y": list(range(len(movements))),
        "hoverinfo": "text",
        "x": amounts,
        "hovertext": [dollars(float(amount)) for amount in amounts],
        "measure": ["absolute", *["relative"] * (len(movements) - 2), "absolute"],
        "increasing": {"marker": {"color": BLUE}},
        "decreasing": {"marker": {"color": ORANGE}},
        "totals": {"marker": {"color": INK}},
        "connector": {"line": {"color": GREY, "width": 1}},
    }
    names = [text(row["name"]) for row in movements]
    return figure([trace], 80 + 30 * len(names), xaxis=money_axis("Balance ($)"), yaxis=named_axis(names))


def flows(clock: MonthHours, hours: Sequence[Row], outages: Sequence[Row]) -> Figure:
    """A constraint's flows and limit above its shadow price, in the hours when it binds, with outages shaded."""
    values = {column: clock.spread(hours, column) for column in _FLOW_NOTES}

    def steps(name: str, column: str, **style: object) -> Figure:
        """Each hour is two points, so that one with no neighbour still has a width. An area drops to 0 between."""
        heights = [value or 0 for value in values[column]] if "fill" in style else values[column]
        y = list(chain.from_iterable(zip(heights, heights, strict=True)))
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x0": 0.25,
            "dx": 0.5,
            "y": y,
            "hoverinfo": "skip",
            **style,
        }

    bound = [position for position, price in enumerate(values["shadow_price"]) if price is not None]
    known = [column for column in _FLOW_NOTES if all(values[column][position] is not None for position in bound)]
    notes = (_FLOW_NOTES[column].replace("#", f"customdata[{place}]") for place, column in enumerate(known))
    tips = {
        "type": "scatter",
        "mode": "none",
        "showlegend": False,
        "hoverlabel": {"bgcolor": PAPER},
        "x": [position + 0.5 for position in bound],
        "y": [values["crr_flow_mw"][position] for position in bound],
        "hovertext": [clock.labels[position] for position in bound],
        "customdata": [[values[column][position] for column in known] for position in bound],
        "hovertemplate": "<br>".join(["<b>%{hovertext}</b>", *notes]) + "<extra></extra>",
    }
    area = {"fill": "tozeroy", "line": {"width": 0}}
    traces = [
        steps("Day-ahead flow", "dam_flow_mw", fillcolor="rgba(86, 180, 233, 0.55)", **area),
        steps("CRR flow", "crr_flow_mw", line={"color": VERMILION, "width": 3}),
        steps("Limit", "limit_mw", line={"color": INK, "width": 1}),
        steps("Shadow price", "shadow_price", yaxis="y2", fillcolor=BLUE, **area),
        tips,
    ]
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    shapes = [
        {
            **shade,
            "x0": max(0, clock.position(outage["start_epoch"])),
            "x1": min(len(clock.hours), clock.position(outage["end_epoch"])),
            "fillcolor": "rgba(135, 148, 161, 0.18)",
            "name": "Outage or de-rate",
            "showlegend": position == 0,
        }
        for position, outage in enumerate(outages)
    ]
    ticks = {"tickvals": list(clock.midnights.values()), "ticktext": list(clock.midnights), "tickangle": 0}
    days = axis("Day of the month", range=[0, len(clock.hours)], anchor="y2", **ticks)
    return figure(
        traces,
        440,
        xaxis=days,
        yaxis=axis("Flow (MW)", domain=[0.36, 1], tickformat=",~f"),
        yaxis2=money_axis("Price ($/MWh)") | {"domain": [0, 0.28]},
        shapes=shapes,
        hovermode="x",
    )


def figure(traces: Sequence[Figure], height: int, **layout: object) -> Figure:
    style = {
        "font": {"family": "system-ui, 'Segoe UI', 'Liberation Sans', sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "hoverlabel": {"namelength": -1},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
    }
    return {"data": traces, "layout": {"height": height, **style, **layout}}


def axis(title: str, **options: object) -> Figure:
    return {"title": {"text": title, "standoff": 8}, "automargin": True, "gridcolor": RULE, **options}


def _values(rows: Sequence[Row], column: str) -> list[float | None]:
    """What is missing or unknown leaves a gap in the chart."""
    return [None if row[column] in (None, UNKNOWN) else round(float(row[column]), 4) for row in rows]


def value_axis(unit: str) -> Figure:
    if unit == "%":
        return axis("", tickformat=",.0%", hoverformat=",.1%", zerolinecolor=GREY)
    if unit == "$":
        return money_axis("Amount ($)")
    return axis(text(unit), tickformat=",~f", hoverformat=",.2f", zerolinecolor=GREY)


def money_axis(title: str) -> Figure:
    return axis(title, tickformat="$,~f", hoverformat="$,.2f", zerolinecolor=GREY)


def named_axis(names: Sequence[str]) -> Figure:
    """Rows are numbered and then labelled, so that names which look like numbers, dates or each other stay apart."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": names, "ticklabelstandoff": 6}
    return axis("", range=[len(names) - 0.5, -0.5], showgrid=False, zeroline=False, fixedrange=True, **ticks)

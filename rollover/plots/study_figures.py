"""Figures of many runs: an overlay, a sweep, a tip-up search and the cases of a synthesis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from rollover.datatypes import Data
from rollover.inputs.units import DEGREE, KMH, split_unit
from rollover.plots.data import PlotData, side_force
from rollover.plots.style import BLUE, LIMIT, ORANGE, PURPLE, RED, grid, plain, png, styled

_Row = Mapping[str, Data]
_MOST_TICKS = 12


def overlay(results: Mapping[str, PlotData]) -> bytes:
    with styled():
        figure, panels = grid("Comparison", 3, 2, sharex=True)
        for result in results.values():
            table = result.signals
            curves = {
                "|rollover index|": np.abs(table["rollover_index"]),
                "roll (deg)": table["roll"] / DEGREE,
                "left force (kN)": side_force(table, result.model, 1) / 1e3,
                "right force (kN)": side_force(table, result.model, -1) / 1e3,
                "road-wheel steer (deg)": table["steer"] / DEGREE,
                "from the reference (m)": np.hypot(*(table[a] - table[f"{a}_ref"] for a in "xy")),
            }
            for axes, (label, values) in zip(panels, curves.items(), strict=True):
                axes.plot(table["t"], values)
                axes.set_ylabel(label)
        labels = [plain(name, 50) for name in results]
        figure.legend(list(panels[0].lines), labels, loc="outside lower center", ncols=3)
        panels[0].axhline(1, **LIMIT)
        for axes in panels[-2:]:
            axes.set_xlabel("time (s)")
        return png(figure)


def _axis(values: Sequence[str]) -> tuple[list[float], str] | None:
    """The values as numbers with their common unit, if they have one."""
    try:
        numbers, units = zip(*map(split_unit, values), strict=True)
    except ValueError:
        return None
    return (list(numbers), units[0]) if len(set(units)) == 1 else None


def _ticks(axis: Axis, labels: Sequence[str], **style: Any) -> None:
    places = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
    axis.set_ticks(places, [plain(labels[place], 28) for place in places], **style)


def sweep(
    rows: Sequence[_Row], keys: Sequence[str], measure: str, failed: Sequence[int] = ()
) -> bytes:
    """A curve for one swept key, a map for two, and otherwise a point for each case.

    The rows whose index is in `failed` are marked.
    """
    with styled():
        figure, (axes,) = grid(f"{measure} of {len(rows)} cases", 1, 1, height=4.2)
        values = np.array([np.nan if row.get(measure) is None else row[measure] for row in rows])
        bad = np.isin(range(len(rows)), failed)
        cells = [tuple(str(row.get(key)) for key in keys) for row in rows]
        unique = len(set(cells)) == len(cells)
        if len(keys) == 2 and unique:
            across, up = (list(dict.fromkeys(column)) for column in zip(*cells, strict=True))
            x, y = np.array([(across.index(a), up.index(b)) for a, b in cells]).T
            field = np.full((len(up), len(across)), np.nan)
            field[y, x] = values
            figure.colorbar(axes.imshow(field, origin="lower", aspect="auto"), label=measure)
            _ticks(axes.xaxis, across)
            _ticks(axes.yaxis, up)
            axes.set(xlabel=plain(keys[0]), ylabel=plain(keys[1]))
            axes.grid(False)
        else:
            key = keys[0] if len(keys) == 1 and unique else "name"
            labels = [str(row.get(key)) for row in rows]
            numeric = _axis(labels) if key != "name" else None
            x, y = np.array(numeric[0] if numeric else range(len(rows))), np.nan_to_num(values)
            order = np.argsort(x)
            axes.plot(x[order], values[order], "o-" if numeric else "o")
            if not numeric:
                _ticks(axes.xaxis, labels, rotation=30, ha="right")
            unit = f" ({numeric[1]})" if numeric and numeric[1] else ""
            axes.set(xlabel=plain(key + unit), ylabel=measure, xmargin=0.04)
        if bad.any():
            axes.plot(x[bad], y[bad], "x", color=RED, markersize=9, label="not a good result")
            figure.legend(loc="outside lower right")
        return png(figure)


def speed_scan(name: str, trials: Sequence[_Row]) -> Figure:
    def outcome(row: _Row) -> str:
        return "tips up" if row["tips"] else "spins" if row["stopped"] == "spin" else "stays down"

    figure, (axes,) = grid(f"{name}: tip-up search", 1, 1, height=3.2)
    for label, style, color in (
        ("stays down", "o", BLUE),
        ("spins", "s", ORANGE),
        ("tips up", "x", RED),
    ):
        if rows := [row for row in trials if outcome(row) == label]:
            speeds = [row["speed_mps"] / KMH for row in rows]
            rolls = [row["peak_roll_rad"] / DEGREE for row in rows]
            axes.plot(speeds, rolls, style, color=color, label=label)
    axes.set(xlabel="entry speed (km/h)", ylabel="peak roll (deg)", xmargin=0.03)
    axes.legend()
    return figure


def case_margins(name: str, trials: Sequence[_Row]) -> Figure:
    figure, (axes,) = grid(f"{name}: worst margin of each case", 1, 1, height=3.4)
    for group, marker, color in (
        ("unseen", ".", ORANGE),
        ("retried", "+", RED),
        ("worst_case", "x", PURPLE),
        ("fitted", "o", BLUE),
    ):
        if rows := [row for row in trials if row["set"] == group]:
            speeds = [row["speed_mps"] / KMH for row in rows]
            axes.plot(speeds, [row["margin"] for row in rows], marker, color=color, label=group)
    axes.axhline(0, **LIMIT)
    axes.set(xlabel="entry speed (km/h)", ylabel="safety margin", xmargin=0.03)
    axes.legend()
    return figure


def sensitivities(name: str, rows: Sequence[_Row]) -> Figure:
    """A bar for each value, the most important on top."""
    figure, (axes,) = grid(f"{name}: what the optimum depends on", 1, 1, 0.8 + 0.25 * len(rows))
    changes = [row["elasticity"] for row in rows]
    colors = [RED if change > 0 else BLUE for change in changes]
    bars = axes.barh([row["key"] for row in rows], changes, color=colors)
    axes.bar_label(bars, [f"{change:+.2g}" for change in changes], padding=3)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.12, y=0.02)
    axes.set_xlabel("change of the objective (%), for 1% more of the value")
    return figure

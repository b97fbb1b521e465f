"""Figures of several results: an overlay, and a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rollover.inputs.units import DEGREE, split_unit
from rollover.output.style import LIMIT, RED, grid, plain, png, styled
from rollover.result import GOOD_STATUSES, Result

Row = Mapping[str, Any]
_MOST_TICKS = 12


def overlay(results: Mapping[str, Result]) -> bytes:
    with styled():
        figure, panels = grid("Comparison", 3, 2, sharex=True)
        for result in results.values():
            table = result.signals
            curves = {
                "|rollover index|": np.abs(table["rollover_index"]),
                "roll (deg)": table["roll"] / DEGREE,
                "left force (kN)": table["force_left"] / 1e3,
                "right force (kN)": table["force_right"] / 1e3,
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


def _ticks(axis: Any, labels: Sequence[str], **style: Any) -> None:
    places = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
    axis.set_ticks(places, [plain(labels[place], 28) for place in places], **style)


def sweep(rows: Sequence[Row], keys: Sequence[str], measure: str) -> bytes:
    """A curve for one swept key, a map for two, and otherwise a point for each case."""
    with styled():
        figure, (axes,) = grid(f"{measure} of {len(rows)} cases", 1, 1, height=4.2)
        values = np.array([np.nan if row.get(measure) is None else row[measure] for row in rows])
        bad = np.array([row["status"] not in GOOD_STATUSES for row in rows])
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

"""Redraws the figures in docs/figures. The recovery plot comes from `benchmarks.recovery`."""

from __future__ import annotations

import rollover
from benchmarks.common import ROOT, standard
from rollover.output.animation import animation
from rollover.output.figures import overview
from rollover.output.style import png, styled

FIGURES = ROOT / "docs" / "figures"


def main() -> None:
    FIGURES.mkdir(exist_ok=True)
    with styled():
        (FIGURES / "overview.png").write_bytes(png(overview(rollover.solve(standard())), 90))
    held = rollover.solve(standard(model="unsprung", duration=2.5, N=201, end_condition=True))
    assert held.ok, held.summary["message"]
    (FIGURES / "fishhook.gif").write_bytes(animation(held))


if __name__ == "__main__":
    main()

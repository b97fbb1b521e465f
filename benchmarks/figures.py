"""Redraws the figures in docs/figures. The recovery plot comes from `benchmarks.recovery`."""

from __future__ import annotations

import rollover
from benchmarks.common import ROOT
from rollover.output.animation import animation
from rollover.output.figures import headline, overview
from rollover.output.style import png, styled

FIGURES = ROOT / "docs" / "figures"


def main() -> None:
    FIGURES.mkdir(exist_ok=True)
    whole = rollover.solve(ROOT / "scenarios" / "whole_fishhook.yaml")
    assert whole.status == "verified", whole.summary["message"]
    with styled():
        for draw in (headline, overview):
            (FIGURES / f"{draw.__name__}.png").write_bytes(png(draw(whole), 90))
    (FIGURES / "fishhook.gif").write_bytes(animation(whole))


if __name__ == "__main__":
    main()

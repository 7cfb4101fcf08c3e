#!/usr/bin/env python3
"""Draws the benchmark's table of times as SVG.

usage: core/bench/chart.py < report.md > chart.svg

Any Markdown that holds the table will do, so docs/performance.md can redraw its own chart.
"""

import sys
from html import escape

COLUMNS = 3
PANEL_WIDTH = 350
LABEL_WIDTH = 112
BAR_WIDTH = 160
ROW_HEIGHT = 17
HEADING_HEIGHT = 64
LONGEST = 4.0  # Bars end at this multiple of ngxpool's time, or the close ones would look alike.
COLOURS = {"ngxpool": "#0969da", "empty loop": "#d0d7de"}
PEER_COLOUR = "#8c959f"

Times = dict[str, str]  # The table's cells, such as "7.50" or "1.25×", by contestant.


def read_table(lines: list[str]) -> dict[str, Times]:
    """Each load's row; empty if there is no table."""
    loads: dict[str, Times] = {}
    names: list[str] = []
    for line in lines:
        first, *rest = [cell.strip() for cell in line.strip().strip("|").split("|")]
        if first == "Load" and "ngxpool" in rest:
            names = rest
        elif names and not rest:
            break
        elif names and not first.startswith("-"):
            loads[first] = dict(zip(names, rest))
    return loads


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def bar(y: int, name: str, time: str, ours: str) -> str:
    """One contestant's row. A bar that is cut short ends in a point."""
    multiple = float(time[:-1]) if time.endswith("×") else float(time) / float(ours)
    width = BAR_WIDTH * min(multiple / LONGEST, 1)
    tip = 7 if multiple > LONGEST else 0
    bold = 'font-weight="bold"' if name == "ngxpool" else ""
    return (
        text(LABEL_WIDTH - 6, y + 11, name, f'text-anchor="end" {bold}')
        + f'<path d="M{LABEL_WIDTH} {y + 1}h{width:.0f}l{tip} 6l{-tip} 6H{LABEL_WIDTH}z"'
        + f' fill="{COLOURS.get(name, PEER_COLOUR)}"/>'
        + text(LABEL_WIDTH + width + tip + 5, y + 11, time if "×" in time else f"{time} ns", bold)
    )


def draw(loads: dict[str, Times]) -> str:
    """The whole picture: a panel for each load."""
    panel_height = ROW_HEIGHT * (max(map(len, loads.values())) + 2)
    height = HEADING_HEIGHT + panel_height * -(-len(loads) // COLUMNS)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{COLUMNS * PANEL_WIDTH + 20}"'
        f' height="{height}" font-family="sans-serif" font-size="12" fill="#1f2328">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(16, 26, "Time per call, as a multiple of ngxpool's", 'font-size="17"'),
        text(16, 45, f"Shorter is faster. Pointed bars pass {LONGEST:.0f}×."),
    ]
    for number, (load, times) in enumerate(loads.items()):
        row, column = divmod(number, COLUMNS)
        x, y = 10 + column * PANEL_WIDTH, HEADING_HEIGHT + row * panel_height
        parts.append(f'<g transform="translate({x} {y})">')
        parts.append(text(LABEL_WIDTH, 11, load, 'font-size="13" font-weight="bold"'))
        for place, (name, time) in enumerate(times.items(), 1):
            parts.append(bar(place * ROW_HEIGHT, name, time, times["ngxpool"]))
        parts.append("</g>")
    return "\n".join([*parts, "</svg>"])


def main() -> None:
    loads = read_table(sys.stdin.readlines())
    if not loads:
        sys.exit("chart.py: the input has no table of times")
    print(draw(loads))


if __name__ == "__main__":
    main()

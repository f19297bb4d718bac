"""Write each arrow's rate on a diagram, where it covers no box, arrow or other rate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox

GAP = 0.06  # from any other arrow, or a rate would seem to belong to that one


class Spot(NamedTuple):
    """A label may stand at `point`, and reach from there in the direction `away`."""

    point: Any
    away: Any


class Label(NamedTuple):
    """A rate, its arrow as a line, and the places for it, with the best first."""

    text: str
    colour: str
    line: Path
    spots: Sequence[Spot]


def write(ax: Axes, labels: Sequence[Label], boxes: Sequence[Bbox], inches: float) -> list[str]:
    """Write the labels, on axes whose unit is so many `inches`.

    Where a number, from 1, fits better, it stands for the label. Return the texts so replaced.
    """
    covered = list(boxes)
    numbered: list[str] = []
    # Those with no choice go first, and then the long ones, which are the hardest to place.
    for label in sorted(labels, key=lambda label: (len(label.spots), -len(label.text))):
        lines = [other.line for other in labels if other is not label]
        text = ax.text(0, 0, label.text, color=label.colour, size=9.5)
        clashes, area = _move_to_best(text, label.spots, covered, lines, inches)
        if clashes:
            text.set_text(f"({len(numbered) + 1})")
            if _move_to_best(text, label.spots, covered, lines, inches)[0] < clashes:
                numbered.append(label.text)
            else:
                text.set_text(label.text)
            _, area = _move_to_best(text, label.spots, covered, lines, inches)
        covered.append(area)
    return numbered


def _move_to_best(
    text: Text, spots: Sequence[Spot], covered: Sequence[Bbox], lines: Sequence[Path], inches: float
) -> tuple[int, Bbox]:
    """Move a text to where it covers fewest things. Return how many, and its area."""
    fig: Any = text.figure
    size = text.get_window_extent().size / fig.dpi / inches
    areas = [_area(spot, size) for spot in spots]
    clashes = [
        area.count_overlaps(covered)
        + sum(line.intersects_bbox(area.padded(GAP), filled=False) for line in lines)
        for area in areas
    ]
    best = int(np.argmin(clashes))
    x, y = _side(spots[best])
    text.set(
        position=_anchor(spots[best]),
        ha=("center", "left", "right")[x],
        va=("center", "bottom", "top")[y],
    )
    return clashes[best], areas[best]


def _side(spot: Spot) -> Any:
    """Round the direction to −1, 0 or 1 each way."""
    return np.round(spot.away + 0.2 * np.sign(spot.away)).astype(int).clip(-1, 1)


def _anchor(spot: Spot) -> Any:
    return spot.point + 0.015 * spot.away


def _area(spot: Spot, size: Any) -> Bbox:
    return Bbox.from_bounds(*(_anchor(spot) + (_side(spot) - 1) * size / 2), *size)

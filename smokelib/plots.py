"""Figures in the book's style."""

from smokelib.display.explorer import explore
from smokelib.display.figures import COLOURS, DASHES, diagram, figure, show, trajectories

__all__ = ["COLOURS", "DASHES", "diagram", "explore", "figure", "show", "trajectories"]

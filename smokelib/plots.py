"""Figures in the book's style."""

from smokelib.display.explorer import explore
from smokelib.display.figures import COLOURS, diagram, figure, show, trajectories

__all__ = ["COLOURS", "diagram", "explore", "figure", "show", "trajectories"]

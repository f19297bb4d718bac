"""Figures in the book's style."""

from smokelib.display.figures import COLOURS, diagram, explore, figure, show, trajectories

__all__ = ["COLOURS", "diagram", "explore", "figure", "show", "trajectories"]

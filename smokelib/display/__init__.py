"""Boxes, prose, figures and reports."""

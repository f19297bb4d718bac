"""Theorems as objects. Each kind knows what must be shown, and what would refute it."""

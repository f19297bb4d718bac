"""Theorems as objects. Each kind of statement knows what must be shown, and what would refute it."""

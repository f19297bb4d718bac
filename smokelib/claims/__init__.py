"""Checks, theorems, verdicts and the ledger. Nothing here displays."""

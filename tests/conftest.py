import pytest

import smokelib as sl
from smokelib.claims import ledger
from smokelib.publish import SOURCE


@pytest.fixture(scope="session")
def claims():
    """The committed ledger."""
    return ledger.read(SOURCE / "book/claims.json")


@pytest.fixture(scope="session")
def sir():
    """SIR with births and deaths, named P, S, Q: beta = 0.2, gamma = 0.06 and mu = 0.02."""
    return sl.load(SOURCE / "book/primer.toml")

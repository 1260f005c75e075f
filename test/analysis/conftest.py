from pathlib import Path

import pytest


@pytest.fixture
def opponent(monkeypatch):
    """The module of benchmarks/proof_opponent.py."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    import proof_opponent

    return proof_opponent

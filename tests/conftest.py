# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from hypothesis import settings

from gnuradio.mumimo.precoding import registry

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    """Keeps the schemes that a test registers to that test."""
    monkeypatch.setattr(registry, "_SCHEMES", dict(registry._SCHEMES))

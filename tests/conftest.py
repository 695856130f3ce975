"""Fixtures that tests of several packages share."""

import pytest

from tests.mosquitto import Mosquitto


@pytest.fixture(scope="session")
def mosquitto(tmp_path_factory):
    """The URL of a real Mosquitto that lets anyone in. Tests share it, so each names a lab of its own."""
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker.url

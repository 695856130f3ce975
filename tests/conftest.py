"""Fixtures that tests of several packages share."""

import os

import pytest

from tests.mosquitto import Mosquitto


@pytest.fixture(scope="session", autouse=True)
def apart_from_the_users_labs(tmp_path_factory):
    """No test finds a lab that the user has running, or takes a lab's name from a test in another process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_RUNTIME_DIR", os.fspath(tmp_path_factory.mktemp("runtime")))
        for variable in ("BACKHOE_BROKER", "BACKHOE_LOGINS", "BACKHOE_DASHBOARD_TOKEN"):
            patch.delenv(variable, raising=False)
        yield


@pytest.fixture(scope="session")
def mosquitto(tmp_path_factory):
    """The URL of a real Mosquitto that lets anyone in. Tests share it, so each names a lab of its own."""
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker.url

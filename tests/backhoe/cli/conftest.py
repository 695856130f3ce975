import json

import pytest

from backhoe.cli import run


@pytest.fixture
def backhoe(capsys):
    """Runs a command, and gives its status, its output (parsed, with --json) and its errors."""

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments and out else out, err

    return call

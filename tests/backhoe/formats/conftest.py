import textwrap

import pytest

from backhoe.formats import read_network
from backhoe_wdm.errors import BadInput


@pytest.fixture
def file(tmp_path, monkeypatch):
    """Writes a file in the working folder, so that messages name it briefly."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="net.txt"):
        data = content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode()
        (tmp_path / name).write_bytes(data)
        return name

    return write


@pytest.fixture
def read(file):
    return lambda content, name="net.txt": read_network(file(content, name))


@pytest.fixture
def links(read):
    return lambda *file: [(link.a, link.b, link.km) for link in read(*file).network.links]


@pytest.fixture
def refusal(read):
    def message(*file):
        with pytest.raises(BadInput) as caught:
            read(*file)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return message

"""A real Mosquitto on a free loopback port, which a test can kill and start again."""

import socket
import subprocess

import aiomqtt

from tests.support import need


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def plain_client(broker):
    """A client of the user's own, which knows nothing of Backhoe."""
    return aiomqtt.Client(broker.host, broker.port, username=broker.username, password=broker.password)


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self._program, self._config, self.log = need("mosquitto"), folder / "mosquitto.conf", folder / "mosquitto.log"
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # Started by root, Mosquitto would become a user that cannot read the test's folder. Others ignore `user`.
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\nset_tcp_nodelay true\nmax_queued_messages 1000000\nuser root\n"
            f"log_dest stderr\nconnection_messages false\nlog_dest file {self.log}\n{settings}\n"
        )

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.PIPE, text=True)
        self.pid, said = self._process.pid, []
        with self._process.stderr as lines:  # Mosquitto ignores SIGPIPE, and goes on writing to its file
            for line in lines:
                said.append(line)
                if line.rstrip().endswith("running"):
                    return
        raise RuntimeError("Mosquitto did not start:\n" + "".join(said))

    def kill(self):
        self._process.kill()
        self._process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.kill()

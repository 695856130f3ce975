"""A broker that lacks something is named for it."""

import asyncio
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from backhoe import Lab, Unreachable
from backhoe.cli import run
from backhoe_wdm.mqtt import checks
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus
from backhoe_wdm.mqtt.client import MqttClient
from tests.mosquitto import Mosquitto
from tests.sites import BACKHOE
from tests.support import need

PLUGIN = "mosquitto_dynamic_security.so"
LACKS = {
    "retain_available false": "does not take retained messages",
    "max_qos 0": "does not deliver with QoS 1",
}


@pytest.mark.parametrize("setting", LACKS)
async def test_a_lab_names_what_its_broker_lacks(tmp_path, setting):
    broker = Mosquitto(tmp_path, f"allow_anonymous true\n{setting}")
    with broker, pytest.raises(Unreachable, match=LACKS[setting]):
        await Lab("njlata", broker=broker.url)


@pytest.mark.slow
@pytest.mark.parametrize("role", [["plant"], ["node", "A"], ["controller", "njlata"]])
def test_a_role_does_not_wait_for_a_broker_that_will_never_do(tmp_path, role):
    with Mosquitto(tmp_path, "allow_anonymous true\nretain_available false") as broker:
        command = [*BACKHOE, *role, "--broker", broker.url]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.count("\n")) == (3, 1)
    assert "does not take retained messages" in done.stderr


@pytest.mark.parametrize(
    ("refused", "command"),
    [("backhoe/lab/inband/#", ["run", "njlata"]), ("backhoe/lab/plant/#", ["status"]), ("#", ["watch"])],
)
def test_a_refused_subscription_is_named(tmp_path, capsys, refused, command):
    """Mosquitto's own access rules grant every subscription. Its dynamic-security plugin refuses them."""
    prefix = Path(need("mosquitto")).resolve().parents[1]
    plugin = next((path for lib in ("lib", "lib/*") for path in prefix.glob(f"{lib}/{PLUGIN}")), None) or pytest.skip(
        "no such plugin"
    )
    rule = {"acltype": "subscribePattern", "topic": refused, "allow": False}
    settings = {
        "defaultACLAccess": dict.fromkeys(("publishClientSend", "publishClientReceive", "subscribe"), True),
        "roles": [{"rolename": "held back", "acls": [rule]}],
        "groups": [{"groupname": "anyone", "roles": [{"rolename": "held back"}]}],
        "anonymousGroup": "anyone",
        "clients": [],
    }
    (tmp_path / "rules.json").write_text(json.dumps(settings))
    lines = f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {tmp_path}/rules.json"
    with Mosquitto(tmp_path, lines) as broker:
        assert run([*command, "--broker", broker.url]) == 3
    assert f"refused this client a subscription to {refused[:-1]}" in capsys.readouterr().err


async def test_a_broker_that_is_only_busy_is_not_called_unfit(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "ANSWER_SECONDS", 0.1)
    send = MqttClient.send

    def stall_and_send(client, topic, payload, retain=False):
        if payload and retain:
            os.kill(broker.pid, signal.SIGSTOP)
            asyncio.get_running_loop().call_later(0.5, os.kill, broker.pid, signal.SIGCONT)
        send(client, topic, payload, retain)

    monkeypatch.setattr(MqttClient, "send", stall_and_send)
    with Mosquitto(tmp_path) as broker:
        async with Bus.connect(Broker.parse(broker.url), "lab") as bus:
            started = time.monotonic()
            await bus.check_broker("check")
            assert time.monotonic() - started > 4 * checks.ANSWER_SECONDS


@pytest.mark.slow
def test_rabbitmq_is_told_apart(capsys):
    if "BACKHOE_TEST_RABBITMQ" not in os.environ:
        pytest.skip(".ci/brokers starts one")
    assert run(["run", "njlata", "--broker", os.environ["BACKHOE_TEST_RABBITMQ"]]) == 3
    assert "does not send retained messages to wildcard subscriptions" in capsys.readouterr().err

"""`backhoe login`."""

from backhoe.cli.options import BrokerOption, JsonOption, LabOption
from backhoe.cli.terminal import print_json, say
from backhoe.deploy.broker_folder import client_files, write_private
from backhoe.lab.live.finding import find_broker, named_broker
from backhoe.lab.live.logins import file_name
from backhoe.lab.live.records import private_folder
from backhoe_wdm.errors import Unreachable
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.topics import DEFAULT_LAB


def command(broker: BrokerOption = None, name: LabOption = DEFAULT_LAB, as_json: JsonOption = False) -> None:
    """Print a folder with a lab's login, as XDG_CONFIG_HOME for mosquitto_pub and mosquitto_sub."""
    address = find_broker(broker, name)
    if address == Broker() and not named_broker(broker):
        raise Unreachable(f'found no login for a lab "{name}". Is it running?')
    folder = private_folder() / f"login-{file_name(name)}"
    write_private(folder, client_files(address))
    if as_json:
        print_json({"lab": name, "broker": str(address), "folder": str(folder)})
    else:
        say(str(folder))

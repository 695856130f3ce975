"""The text of a Compose file. It suits Compose v2 and docker-compose 1.29."""

import re
import sys
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import yaml

import backhoe
from backhoe.deploy.broker_folder import CONFIG_FILE
from backhoe.deploy.logins_service import HOST, LOGINS, PLANS, PROJECT, TOKEN_FILE, VOLUMES
from backhoe.lab.live.logins import LOGINS_FILE, LOGINS_VARIABLE
from backhoe_wdm.mqtt.topics import DEFAULT_LAB

_PORT, _DASHBOARD_PORT = "${BACKHOE_PORT:-1883}", "${BACKHOE_DASHBOARD_PORT:-8080}"
_LOGINS = LOGINS.as_posix()


@dataclass(frozen=True)
class Stack:
    """All that a Compose file says of one lab."""

    nodes: Sequence[str]
    controller: Sequence[str]  # the arguments of `backhoe controller`
    context: str  # where the image is built from
    plan_file: str | None = None  # the name of a file beside this one. It is the controller's NETWORK
    lab: str = DEFAULT_LAB
    per_container: int = 1
    signalling: bool = True
    dashboard: bool = True


def compose_text(stack: Stack) -> str:
    """Return the Compose file for a stack."""
    hosts = place_nodes(stack.nodes, stack.per_container)
    lab = [] if stack.lab == DEFAULT_LAB else ["--lab", stack.lab]
    plan = [f"{_LOGINS}/{stack.plan_file}"] if stack.plan_file else []
    services = [
        _role("controller", ["controller", *plan, *stack.controller, *lab]),
        _role("plant", ["plant", *lab, *(() if stack.signalling else ["--no-signalling"])]),
        *(_role(name, ["node", *lab, *_positional(nodes)]) for name, nodes in hosts.items()),
    ]
    if stack.dashboard:
        page = ["dashboard", *lab, "--host", "0.0.0.0", "--port", "8080", "--token-file", f"{_LOGINS}/{TOKEN_FILE}"]
        ports = f'    ports: ["127.0.0.1:{_DASHBOARD_PORT}:8080"]\n'
        hosted = '    environment: {<<: *variables, BACKHOE_DASHBOARD_HOSTS: "${BACKHOE_DASHBOARD_HOSTS:-}"}\n'
        services.append(_role("dashboard", page) + ports + hosted + _listening(8080))
    volumes = ["logins", "broker", "controller", "plant", *hosts, *["dashboard"] * stack.dashboard]
    placings = "".join(f"      - {_text(f'{name}={node}')}\n" for name, nodes in hosts.items() for node in nodes)
    mounts = "".join(f"      - {name}:{VOLUMES.as_posix()}/{name}\n" for name in volumes)
    if stack.plan_file:
        mounts += f"      - ./{stack.plan_file}:{PLANS.as_posix()}/{stack.plan_file}:ro\n"
    declared = "".join(f"  {name}:\n" for name in volumes)
    rest = "\n".join(services)
    return f"""\
# Written by `backhoe compose`. Start it with `docker compose up --wait`; docs/deployment.md says more.

x-confined: &confined
  image: ${{BACKHOE_IMAGE:-backhoe-wdm:{backhoe.__version__}}}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 3s

x-often: &often {{interval: 5s, timeout: 10s, retries: 3, start_period: 10m}}

x-role: &role
  <<: *confined
  tmpfs: ["/tmp:mode=1777"]
  environment: &variables
    {LOGINS_VARIABLE}: {_LOGINS}/{LOGINS_FILE}
    BACKHOE_READY_FILE: /tmp/ready
    BACKHOE_LOG_JSON: ${{BACKHOE_LOG_JSON:-false}}
  depends_on:
    logins: {{condition: service_completed_successfully}}
  healthcheck: {{<<: *often, test: [CMD, test, -e, /tmp/ready]}}

services:
  # Makes the passwords at first start, gives each container its own, puts yours in .backhoe/, and exits.
  logins:
    <<: *confined
    build:
      context: {_text(stack.context)}
      args: {{BASE: "${{BACKHOE_BASE:-python:3.12-slim}}"}}
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    entrypoint: [python, -m, backhoe.deploy.logins_service]
    command:
      - {_text(stack.lab)}
      - "{_PORT}"
      - "{_DASHBOARD_PORT}"
{placings}    volumes:
      - .:{PROJECT.as_posix()}:ro  # only to see who owns it
      - ./.backhoe:{HOST.as_posix()}/.backhoe
{mounts}    tmpfs: [{VOLUMES.as_posix()}]

  broker:
    <<: *role
    entrypoint: [mosquitto, -c, {_LOGINS}/{CONFIG_FILE}]
    volumes: ["broker:{_LOGINS}"]
    ports: ["127.0.0.1:{_PORT}:1883"]
    ulimits: {{nofile: {max(1024, 2 * len(stack.nodes) + 256)}}}
{_listening(1883)}
{rest}
volumes:
{declared}"""


def place_nodes(nodes: Sequence[str], per_container: int) -> dict[str, Sequence[str]]:
    """Return the nodes of each service. A service's name is also a host name, so it keeps only an id's plain part."""
    if per_container > 1:
        starts = range(0, len(nodes), per_container)
        return {f"nodes-{number}": nodes[at : at + per_container] for number, at in enumerate(starts, 1)}
    hosts: dict[str, Sequence[str]] = {}
    for node in nodes:
        letters = unicodedata.normalize("NFKD", node).encode("ascii", "ignore").decode().lower()
        name = stem = "-".join(["node", *re.findall("[a-z0-9]+", letters[:30])])
        number = 1
        while name in hosts:
            number += 1
            name = f"{stem}-{number}"
        hosts[name] = [node]
    return hosts


def _role(name: str, command: Sequence[str]) -> str:
    volumes = [f"{name}:{_LOGINS}:ro"]
    return f"  {name}:\n    <<: *role\n    command: {_list(command)}\n    volumes: {_list(volumes)}\n"


def _listening(port: int) -> str:
    return f'    healthcheck: {{<<: *often, test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/{port}"]}}\n'


def _positional(words: Sequence[str]) -> list[str]:
    return ["--", *words] if any(word.startswith("-") for word in words) else [*words]


def _list(texts: Sequence[str]) -> str:
    return f"[{', '.join(map(_text, texts))}]"


def _text(text: str) -> str:
    """Quoted, and with `$` doubled, so that neither YAML nor Compose reads anything into it."""
    return yaml.safe_dump(text.replace("$", "$$"), default_style='"', width=sys.maxsize).rstrip("\n")

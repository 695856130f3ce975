"""`backhoe list`: names the bundled networks and the schemes."""

from collections import Counter
from typing import Annotated

import typer

from backhoe import formats
from backhoe.cli.options import JsonOption
from backhoe.cli.terminal import print_json, print_table, say
from backhoe_controller.schemes.catalog.finding import find_scheme, scheme_names
from backhoe_wdm.errors import unknown


def command(
    group: Annotated[str | None, typer.Argument(help="List the topohub keys of one group, such as sndlib.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the networks and the schemes."""
    keys = formats.topohub_keys()
    groups = Counter(key.partition("/")[0] for key in keys)
    if group is not None:
        if group not in groups:
            raise unknown("topohub group", group, groups)
        keys = [key for key in keys if key.startswith(f"{group}/")]
    networks, schemes = formats.bundled_networks(), [find_scheme(name) for name in scheme_names()]
    if as_json:
        print_json(
            {
                "networks": [{"name": name, "note": note} for name, note in networks.items()],
                "topohub": keys,
                "schemes": [
                    {"name": s.name, "summary": s.summary, "options": s.defaults, "online": s.is_online}
                    for s in schemes
                ],
            }
        )
    elif group is not None:
        for key in keys:
            say(key)
    else:
        print_table(("network", "note"), networks.items())
        say()
        say("From topohub, such as sndlib/germany50: " + ", ".join(f"{n} in {group}" for group, n in groups.items()))
        say("`backhoe list sndlib` names those of one group.")
        say()
        options = [" ".join(f"{key}={str(value).lower()}" for key, value in s.defaults.items()) for s in schemes]
        print_table(
            ("scheme", "what it does", "--set"), [(s.name, s.summary, o) for s, o in zip(schemes, options, strict=True)]
        )

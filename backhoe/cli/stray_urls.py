"""A broker's URL may hold a password. One that is typed in the wrong place must not be repeated."""

import re
from collections.abc import Sequence

from backhoe_wdm.errors import BadInput

_BROKER_URL = re.compile(r"mqtts?:/", re.IGNORECASE)


def refuse_stray_url(arguments: Sequence[str]) -> None:
    """Raise `BadInput` for a broker's URL anywhere but after `--broker`.

    Taken for a file, a name or a target, it would end up in an error, a log or a replay line.
    """
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if _BROKER_URL.search(argument) and before != "--broker" and not argument.startswith("--broker="):
            raise BadInput("a broker's URL goes after --broker, or in BACKHOE_BROKER.")


def without_logins(usage_error: str, arguments: Sequence[str]) -> str:
    """Return the parser's complaint with `***` for what stands before the @ of any argument.

    A URL needs no `mqtt://`, and the shell splits one whose password has a space. So any @ may end a login.
    """
    for argument in arguments:
        if login := argument.rpartition("@")[0]:
            # The parser escapes odd characters in ways of its own, so only the start of the login is looked for.
            user, colon, _ = login.partition(":")
            start = re.escape(re.split(r"[^\w.%-]", user)[-1] + colon)
            usage_error = re.sub(f"{start}.*@" if colon else r"\S*@", "***@", usage_error, count=1, flags=re.DOTALL)
    return usage_error

"""Where a broker is, and who to log in as."""

import os
import ssl
from dataclasses import dataclass, field
from functools import lru_cache
from urllib.parse import parse_qs, quote, unquote, urlsplit

from backhoe_wdm.errors import BadInput

LONGEST_LOGIN = 65_535  # bytes, of a user's name or a password (MQTT 3.1.1, section 1.5.3)


@dataclass(frozen=True)
class Broker:
    """A broker's address, with a login. Neither `str` nor `repr` shows the password."""

    host: str = "127.0.0.1"
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    cafile: str | None = None

    @classmethod
    def parse(cls, url: "str | Broker", source: str = "--broker") -> "Broker":
        """Return the broker that `mqtt[s]://[user:password@]host[:port][?cafile=FILE]` names.

        Raises `BadInput` for any other text. The error names the `source` of the text, and repeats none of it.
        """
        __tracebackhide__ = True  # pytest would show `url`
        if isinstance(url, Broker):
            return url
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            # A bare / ? or # ends the host early, and part of the password would pass for the host or the port.
            split_login = "@" in parts.path + parts.fragment + parts.query.partition("cafile=")[0]
            port = None if split_login else parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            parts = None  # and raise outside this block, since the error may quote the text
        if parts is None:
            raise BadInput(f"{source} has a bad host or port. It should look like mqtt://HOST:1883.")
        if split_login:
            raise BadInput(f"{source}: in a password, write %2F for /, %3F for ? and %23 for #.")
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or port == 0:
            raise BadInput(f"{source} should look like mqtt://HOST:1883 or mqtts://HOST:8883.")
        login = [part and unquote(part) for part in (parts.username, parts.password)]
        if not all(_can_be_sent(part) for part in login if part):
            raise BadInput(f"{source}: a user and a password are UTF-8, of at most {LONGEST_LOGIN:,} bytes each.")
        tls, cafile = parts.scheme == "mqtts", parse_qs(parts.query).get("cafile", [None])[0]
        return cls(parts.hostname, port or (8883 if tls else 1883), login[0], login[1], tls, cafile)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @property
    def url(self) -> str:
        """The whole URL, with the password. `parse` reads it back."""
        login = ":".join(quote(part, safe="") for part in (self.username, self.password) if part is not None)
        query = f"?cafile={quote(os.fsencode(os.path.abspath(self.cafile)))}" if self.cafile else ""
        return str(self).replace("://", f"://{login}@" if self.username else "://") + query

    def is_at(self, other: "Broker") -> bool:
        """Whether the two have one address, and agree on TLS."""
        hosts = {"127.0.0.1" if broker.host == "localhost" else broker.host for broker in (self, other)}
        return len(hosts) == 1 and (self.port, self.tls) == (other.port, other.tls)

    @property
    def who(self) -> str:
        """The user, as an error message names it."""
        return f'user "{self.username}"' if self.username else "this client"

    def tls_context(self) -> ssl.SSLContext | None:
        """Return the TLS settings, or None for plain MQTT. Raises `BadInput` if `cafile` cannot be used."""
        try:
            return _context(self.cafile, self.cafile and os.stat(self.cafile).st_mtime_ns) if self.tls else None
        except OSError as error:
            raise BadInput(f"--broker: cannot use cafile {self.cafile}: {error.strerror or error}.") from None


def _can_be_sent(text: str) -> bool:
    return len(encoded := text.encode(errors="replace")) <= LONGEST_LOGIN and encoded.decode() == text


@lru_cache(maxsize=4)
def _context(cafile: str | None, modified: object) -> ssl.SSLContext:
    """Agents share it, since loading the system's authorities for each would cost more than the agent does."""
    return ssl.create_default_context(cafile=cafile)

"""The addresses of a cluster, and this machine's own among them. Nothing here sends a packet anywhere else."""

import random
import socket
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil

from cjko.errors import InputError

LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 5
_SPARE_PORTS = range(20_000, 32_768)  # Above those of Ray's workers, and below those that the system hands out.


class Address(NamedTuple):
    """A host and a port, such as those of a cluster's head."""

    host: str
    port: int

    def __str__(self) -> str:
        if ":" in self.host:
            return f"[{self.host}]:{self.port}"
        return f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: str) -> "Address | None":
        with suppress(ValueError):
            parts = urlsplit(f"//{text}")
            if parts.hostname and parts.port and "/" not in text:
                return cls(parts.hostname, parts.port)
        return None

    def knock(self) -> str:
        """Connect, and return this machine's address on the way there. Raises OSError if nothing answers."""
        with socket.create_connection(self, _CONNECT_SECONDS) as connection:
            return str(connection.getsockname()[0])


class LocalNode(NamedTuple):
    """A Ray node on this machine: its own address, and its head's."""

    host: str
    head: Address


def checked_address(address: str | None) -> Address | None:
    """The head that `ray.address` names. None for a Ray of our own, and for auto."""
    if address in (None, "local", "auto"):
        return None
    if parsed := Address.parse(address):
        return parsed
    raise InputError(f'ray.address is "{address}". Give auto, or the host and port of the head, such as 10.0.0.5:6379.')


def own_ip(host: str) -> str | None:
    """The IP address of that name, if it is one of this machine's."""
    with suppress(OSError, UnicodeError):
        for family, _, _, _, place in sorted(socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)):
            with suppress(OSError), socket.socket(family) as probe:
                probe.bind(place)
                return str(place[0])
    return None


def unused_port() -> int:
    """A port that is free on this machine, and likely to stay so for a while."""
    for port in random.Random().sample(_SPARE_PORTS, len(_SPARE_PORTS)):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("", port))
            return port
    raise OSError("No port is free.")


def local_nodes() -> list[LocalNode]:
    """As Ray finds them: from the command lines of its raylets."""
    nodes = []
    for process in psutil.process_iter(["name"]):
        if process.info["name"] in ("raylet", "raylet.exe"):
            with suppress(psutil.Error, KeyError):
                flags = dict(word.partition("=")[::2] for word in process.cmdline())
                host = flags["--node_ip_address"]
                head = Address.parse(flags["--gcs-address"])
                if head and own_ip(host):
                    nodes.append(LocalNode(host, head))
    return nodes

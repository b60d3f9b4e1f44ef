"""`cjko cluster head` and `cjko cluster join`."""

import sys
from argparse import Namespace
from contextlib import suppress

from cjko.errors import InputError
from cjko_sweep.cli.terminal import say
from cjko_sweep.execution import interrupts, nodes
from cjko_sweep.execution.addresses import LOOPBACK, Address


def run(arguments: Namespace) -> int:
    if sys.platform == "win32":
        raise InputError("A cluster needs Linux. On Windows, cjko sweep uses this machine's cores without one.")
    options = list(arguments.overrides)
    address = options.pop(0) if options and not options[0].startswith("-") else None
    with suppress(KeyboardInterrupt), interrupts.interruptible():
        if arguments.role == "head":
            nodes.run_head(address, options, _announce)
        head = Address.parse(address or "")
        if head is None:
            raise InputError("Give the head's host and port, as in: cjko cluster join 10.0.0.5:6379")
        nodes.run_worker(head, options, arguments.wait, lambda: say(f"Joined {head}. Ctrl-C leaves."))
    return 0


def _announce(head: Address) -> None:
    reach = "Only this machine can join it." if head.host == LOOPBACK else "Other machines need the same token."
    say(
        f"The head is running at {head}. {reach} Ctrl-C stops it.",
        "",
        f"  cjko cluster join {head}",
        f"  cjko sweep ray.address={head}",
    )

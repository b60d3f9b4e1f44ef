"""Ray's own `ray start`, in a process of its own, without its look-ups. It ends when its standard input does."""

import os
import sys
import threading
from types import SimpleNamespace

import psutil

from cjko_sweep.execution import offline, processes


def main() -> None:
    offline.keep_ray_quiet()
    from ray._private import ray_constants
    from ray.scripts import scripts

    # The switch that stops the route look-up also makes this command refuse to join a cluster. It need not: every
    # node is told its address. So the command, and nothing else in Ray, is shown the switch the other way.
    scripts.ray_constants = SimpleNamespace(**vars(ray_constants) | {"ENABLE_RAY_CLUSTER": True})  # type: ignore[assignment]
    threading.Thread(target=_end_with_input, daemon=True).start()
    scripts.start.main(sys.argv[1:], prog_name="ray start")


def _end_with_input() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    processes.kill(set(psutil.Process().children(recursive=True)))
    os._exit(0)


if __name__ == "__main__":
    main()

"""Ray's own `ray start`, in a process of its own, without its look-ups. It ends when its standard input does."""

import os
import sys
import threading

import psutil

from cjko_sweep.execution import offline, processes, ray_private


def main() -> None:
    offline.go_offline()
    threading.Thread(target=_end_with_input, daemon=True).start()
    ray_private.run_start(sys.argv[1:])


def _end_with_input() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    processes.kill(set(psutil.Process().children(recursive=True)))
    os._exit(0)


if __name__ == "__main__":
    main()

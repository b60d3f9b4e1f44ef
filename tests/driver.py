"""`cjko sweep` with scripted trials: python driver.py FOLDER ARGUMENT..."""

import os
import signal
import sys
from functools import partial
from pathlib import Path

from cjko_sweep import cli
from cjko_sweep.cli import sweep
from works import Scripted


def die_in_write(number):
    """Be killed halfway through that file of a trial."""
    write, left = Path.write_bytes, [number]

    def torn(path, content):
        left[0] -= 1
        if not left[0]:
            write(path, content[: len(content) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        return write(path, content)

    Path.write_bytes = torn


if __name__ == "__main__":
    if number := os.environ.get("DIE_IN_WRITE"):
        die_in_write(int(number))
    sweep.run_job = partial(sweep.run_job, work=Scripted(Path(sys.argv[1])))
    sys.exit(cli.main(["sweep", *sys.argv[2:]]))

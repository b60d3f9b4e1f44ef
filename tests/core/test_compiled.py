import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import numba

from cjko import compiled


def test_kernels_get_a_private_cache_where_neither_their_folder_nor_the_home_can_be_written():
    for blocked in ("__pycache__", "home"):  # A file in a folder's place stops root too.
        Path(blocked).touch()
    Path("tmp").mkdir()
    Path("mine.py").write_text("from cjko.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x")
    variables = {"HOME": str(Path("home").absolute()), "TMPDIR": str(Path("tmp").absolute()), "PATH": os.defpath}
    assert subprocess.check_output([sys.executable, "-c", "import mine; print(mine.twice(4))"], env=variables) == b"8\n"
    (cache,) = Path("tmp").iterdir()
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700 and list(cache.rglob("mine.twice*.nbi"))


def test_the_key_of_a_kernel_follows_what_it_imports_and_nothing_else():
    shutil.copytree(Path(compiled.__file__).parent, "cjko", ignore=shutil.ignore_patterns("__pycache__"))

    def key():
        program = "from cjko.bound.selection import cheapest_selection as kernel; print(kernel.__qualname__)"
        return subprocess.check_output([sys.executable, "-c", program])

    def key_after_editing(file):
        Path(file).write_text(Path(file).read_text("utf-8") + "# edited\n", "utf-8")
        return key()

    assert key() == key_after_editing("cjko/wording.py") != key_after_editing("cjko/model/openings.py")


def test_numba_still_has_the_private_option_for_loops_without_reference_counts():
    assert hasattr(numba.core.cpu.CPUTargetOptions, "_nrt")

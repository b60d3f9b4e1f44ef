import os
import stat
import subprocess
import sys
from pathlib import Path


def test_kernels_get_a_private_cache_where_neither_their_folder_nor_the_home_can_be_written():
    for blocked in ("__pycache__", "home"):  # A file in a folder's place stops root too.
        Path(blocked).touch()
    Path("tmp").mkdir()
    Path("mine.py").write_text("from cjko.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x")
    variables = {"HOME": str(Path("home").absolute()), "TMPDIR": str(Path("tmp").absolute()), "PATH": os.defpath}
    assert subprocess.check_output([sys.executable, "-c", "import mine; print(mine.twice(4))"], env=variables) == b"8\n"
    (cache,) = Path("tmp").iterdir()
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700 and list(cache.rglob("mine.twice*.nbi"))

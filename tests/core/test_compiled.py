"""Kernels and their cache. Each program runs in a process of its own, since a process compiles a kernel only once."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import cjko

KERNELS = """
import numpy as np
from cjko.compiled import kernel, kernel_in_place, shared_kernel

@kernel_in_place
def double(values):
    for index in range(len(values)):
        values[index] *= 2

@shared_kernel
def doubled(values):
    copy = values.copy()
    double(copy)
    return copy

@kernel
def last(values):
    return doubled(doubled(values))[-1]

@kernel
def unused(values):
    return values[0]
"""
# It prints the answer, and then each kernel that Numba read.
PROGRAM = """
import numpy as np
from numba.core import event
import mine

with event.install_recorder("numba:run_pass") as recorder:
    print(mine.last(np.arange(3.0)))
for _, found in recorder.buffer:
    if found.is_start and found.data["module"] == "mine" and found.data["name"].startswith("translate_bytecode"):
        print(found.data["qualname"])
"""
NEEDED = ["double", "doubled", "last"]


def begin(program=PROGRAM, **variables):
    if not Path("mine.py").exists():
        Path("mine.py").write_text(KERNELS)
    inherited = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-c", program]
    return subprocess.Popen(command, env=inherited | variables, stdout=subprocess.PIPE, text=True)


def compiled_by(*processes):
    """The names of the kernels that they compiled. Each must give the right answer."""
    names = []
    for process in processes:
        answer, *own = process.communicate()[0].split()
        assert (process.returncode, answer) == (0, "8.0")
        names += own
    return sorted(names)


def test_processes_compile_each_kernel_once_between_them_for_each_kind_of_processor():
    other = {"NUMBA_CPU_NAME": "generic"}
    ours = [begin(), begin()]
    theirs = begin(**other)
    assert compiled_by(*ours) == compiled_by(theirs) == NEEDED
    assert compiled_by(begin(), begin(**other)) == []


def test_a_process_may_link_a_kernel_and_then_call_the_machine_code_that_another_made():
    returning_an_array = "import numpy as np, mine; print(mine.doubled(np.array([4.0]))[0])"
    assert compiled_by(begin(returning_an_array)) == []
    assert compiled_by(begin(PROGRAM + "assert mine.doubled(np.ones(1)).tolist() == [2]")) == ["last"]


def test_a_full_disk_and_a_file_that_is_cut_short_cost_only_time():
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert compiled_by(begin(full_disk + PROGRAM, PYTHONDONTWRITEBYTECODE="1")) == NEEDED
    assert {file.suffix for file in Path("__pycache__").iterdir()} <= {".lock"}
    assert compiled_by(begin()) == NEEDED
    for file in Path("__pycache__").glob("last-*.kernel"):
        file.write_bytes(file.read_bytes()[:500])
    assert compiled_by(begin()) == ["last"]


def test_kernels_get_a_private_cache_where_neither_their_folder_nor_the_home_can_be_written():
    for blocked in ("__pycache__", "home"):  # A file in a folder's place stops root too.
        Path(blocked).touch()
    Path("tmp").mkdir()
    assert compiled_by(begin(HOME=str(Path("home").absolute()), TMPDIR=str(Path("tmp").absolute()))) == NEEDED
    (cache,) = Path("tmp").iterdir()
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700 and list(cache.glob("last-*.kernel"))


def test_compiling_counts_against_no_time_limit_and_leaves_a_users_numba_alone():
    program = """
import time, numba, numpy as np, mine
from cjko.formulation.clock import Clock

clock = Clock()
started = time.perf_counter()
print(mine.last(np.arange(3.0)))
assert clock.elapsed() < 0.5 * (time.perf_counter() - started)
assert numba.njit(lambda values: sum([value for value in values.copy()]))(np.arange(3.0)) == 3
"""
    assert compiled_by(begin(program)) == []


def test_a_plain_network_needs_no_kernel_for_products_suppliers_or_single_sourcing():
    program = """
import gc, cjko, numba
cjko.solve(cjko.generate(6, 6, 2, 10), effort=0.1)
kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher)]
print(*{each.__module__ for each in kernels if each.overloads})
"""
    used = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "cjko.bound.volume" in used
    assert [name for name in used if name.startswith("cjko.solvers.")] == []


def test_the_key_of_a_kernel_follows_what_it_imports_and_nothing_else():
    shutil.copytree(Path(cjko.__file__).parent, "cjko", ignore=shutil.ignore_patterns("__pycache__"))

    def key():
        program = "from cjko.bound.selection import cheapest_selection as kernel; print(kernel._digest)"
        return subprocess.check_output([sys.executable, "-c", program])

    def key_after_editing(file):
        Path(file).write_text(Path(file).read_text("utf-8") + "# edited\n", "utf-8")
        return key()

    assert key() == key_after_editing("cjko/wording.py") != key_after_editing("cjko/model/openings.py")

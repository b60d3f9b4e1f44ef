"""How long demand takes to read, and how much memory, as its file grows."""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import cjko
from benchmarks.harness import Finding, main, peak_megabytes

CUSTOMERS = 1000
SIZES = (100_000, 300_000, 1_000_000)
REPEATS = 3
FIRST_DAY = date(2020, 1, 1)
OTHER_COLUMNS = 15  # Of an export, beside the five that matter.
DECLARED = {"demand": {"date": "Booked", "customer": "Receiver", "demand": "Pallets", "where": {"Status": "shipped"}}}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # The peak, above that of a process which has read a tiny network.


def plain(arguments: argparse.Namespace) -> Iterator[Finding]:
    yield from _at_each_size("long demand", is_export=False)


def export(arguments: argparse.Namespace) -> Iterator[Finding]:
    yield from _at_each_size("a declared export with 20 columns", is_export=True)


def _at_each_size(what: str, is_export: bool) -> Iterator[Finding]:
    for rows in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            tiny = Path(scratch, "tiny")
            large = Path(scratch, "large")
            _write_network(tiny, CUSTOMERS, is_export)
            size = _write_network(large, rows, is_export)
            costs = [_in_new_process(tiny, large, DECLARED if is_export else None) for _ in range(REPEATS)]
        cost = sorted(costs)[REPEATS // 2]
        measured = f"{cost.seconds:.2f} s, {cost.cpu_seconds:.2f} s of CPU, {cost.megabytes:,.0f} MB"
        yield Finding(f"{rows:,} rows of {what}", measured, f"a file of {size / 1e6:,.0f} MB")


def _write_network(folder: Path, rows: int, is_export: bool) -> int:
    """Gives the size of the demand's file."""
    folder.mkdir()
    (folder / "sites.csv").write_text("site,opening_cost,capacity\nA,1,1\n")
    (folder / "lanes.csv").write_text("site,customer,cost\n" + "".join(f"A,c{i},1\n" for i in range(CUSTOMERS)))
    others = "".join(f",Field {letter}" for letter in "ABCDEFGHIJKLMNO"[:OTHER_COLUMNS])
    with (folder / "demand.csv").open("w") as file:
        file.write(f"Booked,Receiver,Pallets,Order no,Status{others}\n" if is_export else "date,customer,demand\n")
        for row in range(rows):
            day, customer = divmod(row, CUSTOMERS)
            line = f"{FIRST_DAY + timedelta(day)},c{customer},{(customer * 31 + day) % 997 / 4}"
            if is_export:
                line += f",{4_000_000 + row},{'cancelled' if row % 17 == 16 else 'shipped'}"
                line += f",item {row % 313},{row % 89}.5,DE" * (OTHER_COLUMNS // 3)
            file.write(line + "\n")
    return (folder / "demand.csv").stat().st_size


def _in_new_process(tiny: Path, large: Path, tables: Any) -> Cost:
    """A process's peak memory never falls, so each reading gets its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, tiny, large, tables).result()


def _measure(tiny: Path, large: Path, tables: Any) -> Cost:
    cjko.read(tiny, tables=tables)  # It pays for the imports.
    before = Cost(time.perf_counter(), time.process_time(), peak_megabytes())
    cjko.read(large, tables=tables)
    after = Cost(time.perf_counter(), time.process_time(), peak_megabytes())
    return Cost(*(end - start for start, end in zip(before, after, strict=True)))


if __name__ == "__main__":
    main(argparse.ArgumentParser(description=__doc__), {"plain": plain, "export": export}, lambda: None)

"""How good and how fast `solver=ga` is, with its default settings, on one core, with the kernels compiled."""

import argparse
from pathlib import Path

from benchmarks import backtests, chains, decisions, paper_size, periods, real_size, service
from benchmarks.harness import main
from cjko.solvers.registry import warm_up

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the outside data that docs/benchmarks.md lists")
    rows = (
        *real_size.ROWS,
        *periods.ROWS,
        *paper_size.ROWS,
        *decisions.ROWS,
        *service.ROWS,
        *chains.ROWS,
        *backtests.ROWS,
    )
    main(
        parser,
        {row.__name__: row for row in rows},
        lambda: warm_up("ga"),
    )

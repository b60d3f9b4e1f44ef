"""The commands and their help. This imports nothing heavy, so that `--help` is instant."""

import argparse
from typing import Any

_KEYS = """\
settings, as key=value (all of them: docs/settings.md):
  data=PATH           your network: a folder of tables, a workbook, JSON or OR-Library
  instance=NAME       or a generated one, table3_15x15x3 (the default) to table3_40x40x5
  test_demand=FILE    later demand to replay the plan on
  epsilon=0.05        how far the future may differ: the radius is 10 × √epsilon
  radius=X            or the radius itself, in units of demand
  reliability=0.9     the least probability that no site runs short
  coverage=1          the least share of each customer's demand to serve
  solver=ga           or a baseline: paper, saa, robust, oa
  seed=0  time_limit=SECONDS  out=FOLDER"""

_RUNNING = """
  ray.address=auto    join a Ray cluster; ray.cpus=N uses only N CPUs
  trial.timeout=SECONDS  trial.retries=2
  tracking.uri=URI    MLflow's store; tracking.enabled=false turns it off"""

# The summary, the examples and the settings of each command.
_COMMANDS = {
    "solve": (
        "Find one certified plan and print it.",
        ["solve data=my_network radius=10 out=my_plan"],
        _KEYS,
    ),
    "sweep": (
        "Solve a grid of trials on Ray and log them to MLflow. Run again, it resumes.",
        ["sweep epsilon=0.025,0.05,0.1 'seed=range(10)'", "sweep experiment=sensitivity ray.address=auto"],
        _KEYS + _RUNNING + "\n  experiment=NAME     a saved grid: sensitivity or comparison",
    ),
    "calibrate": (
        "Choose the radius from held-out history, and solve with it.",
        ["calibrate data=my_network", "calibrate data=my_network reliability=0.95 calibrate.confidence=0.95"],
        _KEYS + _RUNNING + "\n  calibrate.folds=4  calibrate.confidence=0.9",
    ),
    "evaluate": (
        "Certify a saved or edited plan, and replay it on other demand.",
        ["evaluate plan=my_plan/plan.json data=my_network test_demand=later.csv"],
        _KEYS + "\n  plan=FILE           judged by its own radius and service, unless others are given",
    ),
    "tune": (
        "Tune the solver's settings with a Taguchi L18 design.",
        ["tune", "tune solver=paper 'seed=range(3)'", "tune ga.population=20,40,80"],
        _KEYS + _RUNNING + "\n  taguchi.factors.KEY=A,B,C   the levels of a factor",
    ),
    "report": ("Write report.html and figures/ for a sweep, finished or not.", ["report results/sensitivity"], ""),
    "ui": (
        "Serve the MLflow UI on 127.0.0.1.",
        ["ui", "ui ui.port=5001 tracking.uri=sqlite:///elsewhere/mlflow.db"],
        "",
    ),
    "init": ("Write a small example network and config to edit.", ["init my_network"], ""),
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *args: Any, **kwargs: Any) -> None:
        from importlib.metadata import version

        print(f"cjko {version('cjko')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="cjko",
        description="Decide where to open, how much to stock and whom to serve from where, "
        "so that demand is still met when the future differs from the history.",
        epilog="cjko COMMAND --help explains each.",
    )
    main.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = main.add_subparsers(dest="command", metavar="COMMAND")
    for name, (summary, examples, keys) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"{keys}\n\nexamples:\n".lstrip() + "\n".join(f"  cjko {example}" for example in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name in ("report", "init"):
            command.add_argument("folder", metavar="DIR")
        command.add_argument("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
        command.add_argument("--config", metavar="FILE", help="a YAML file of settings, which overrides still override")
        if name in ("sweep", "tune", "calibrate"):
            command.add_argument("--dry-run", action="store_true", help="list the trials, and run nothing")
            command.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)
        if name == "ui":
            command.add_argument("--port", type=int, help="the same as ui.port")
    return main

"""The commands and their help. This imports nothing heavy, so that `--help` is instant."""

import argparse
import textwrap
from typing import Any, NamedTuple


class _Command(NamedTuple):
    """The help of one command.

    Attributes:
        keys: The keys or sections that it lists. `_TRIAL` stands for all that decide a result.
    """

    summary: str
    examples: list[str]
    keys: tuple[str, ...] = ()


_TRIAL = "trial settings"
_GRID = (_TRIAL, "experiment", "out", "reuse", "report", "best_known", "ray", "trial", "tracking")
_DISTANCE = ("cost_per_km", "inbound_cost_per_km", "max_km")
_TIME = ("scenario_length", "lifetime", "interest")
_NOTATION = ("encoding", "decimal", "date_order")
_COMMANDS = {
    "solve": _Command(
        "Find one certified plan and print it. Ctrl-C gives the best so far.",
        ["solve data=my_network radius=10 out=my_plan", "solve data=my_network radius=10 start=my_plan effort=10"],
        (_TRIAL, "out"),
    ),
    "sweep": _Command(
        "Solve a grid of trials on Ray and log them to MLflow. Run again, it resumes.",
        ["sweep epsilon=0.025,0.05,0.1 'seed=range(10)'", "sweep solver=ga,my_solver:greedy options.noise=0,0.1"],
        _GRID,
    ),
    "status": _Command("Show how far a sweep is, and what has failed.", ["status results/sensitivity"]),
    "calibrate": _Command(
        "Choose the trend and the radius by tests inside the history, and solve with them.",
        [
            "calibrate data=my_network",
            "calibrate data=my_network horizon=3 trend=0.05",
            "calibrate data=my_network reliability=0.95 calibrate.confidence=0.95",
        ],
        (*_GRID, "calibrate"),
    ),
    "evaluate": _Command(
        "Certify a saved or edited plan, by its own radius and service unless others are given, and replay it.",
        ["evaluate plan=my_plan/plan.json data=my_network test_demand=later.csv"],
        (_TRIAL, "plan"),
    ),
    "tune": _Command(
        "Tune a solver's settings, with a Taguchi design or, given tune.space, adaptively.",
        ["tune", "tune ga.population=20,40,80", "tune 'tune.space.ga.mutation_rate=interval(0,1)' tune.budget=200"],
        (*_GRID, "taguchi", "tune"),
    ),
    "compare": _Command(
        "Rank the solvers and settings in some sweeps, test their differences, and write a paper's tables.",
        ["compare results/study", "compare results/ours results/theirs best_known=optima.csv"],
        ("best_known",),
    ),
    "report": _Command("Write report.html and figures/ for a sweep, finished or not.", ["report results/sensitivity"]),
    "ui": _Command(
        "Serve the MLflow UI on 127.0.0.1, with a link to the latest sweep or the one in out=.",
        ["ui", "ui out=results/sensitivity ui.port=5001 tracking.uri=sqlite:///elsewhere/mlflow.db"],
        ("ui", "out", "tracking.uri", "tracking.experiment"),
    ),
    "cluster": _Command(
        "Run the head or a worker of a Ray cluster, until stopped. Other options go to `ray start`.",
        ["cluster head 10.0.0.5 --num-cpus=0", "cluster join 10.0.0.5:6379"],
    ),
    "init": _Command(
        "Write a config for your own files, or a small example network to edit.",
        ["init my_study --from exports", "init my_network"],
    ),
    "check": _Command(
        "Show what is read from your files and what is left out, and list every fault. It solves nothing.",
        ["check data=my_network", 'check data=exports tables.demand.customer="Ship-to ID"'],
        ("data", "test_demand", *_DISTANCE, "periods", "tables", "demand_every", *_TIME, *_NOTATION),
    ),
}
_KEY_WIDTH = 28
_HELP_WIDTH = 110


class _CommandParser(argparse.ArgumentParser):
    """The parser of one command. The declarations of its keys are imported only if its help is asked for."""

    command: _Command

    def format_help(self) -> str:
        examples = ["", "examples:", *(f"  cjko {example}" for example in self.command.examples)]
        keys = ["", "settings, as key=value:", *_key_lines(self.command.keys)] if self.command.keys else []
        return super().format_help() + "\n".join([*keys, *examples]) + "\n"


def _key_lines(wanted: tuple[str, ...]) -> list[str]:
    from cjko_sweep.settings.keys import RUN_KEYS, TRIAL_KEYS
    from cjko_sweep.settings.reference import written_default, written_name

    keys = [key for name, key in TRIAL_KEYS.items() if _TRIAL in wanted or name in wanted]
    keys += [key for name, key in RUN_KEYS.items() if name in wanted or name.partition(".")[0] in wanted]
    lines = []
    for key in keys:
        setting = f"  {written_name(key)}={written_default(key) or '…'}"
        meaning = key.meaning.replace("`", "")
        first = setting.ljust(_KEY_WIDTH) + "  "
        lines += textwrap.wrap(meaning, _HELP_WIDTH, initial_indent=first, subsequent_indent=" " * (_KEY_WIDTH + 2))
    return lines


class _Version(argparse.Action):
    """The flag --version, which looks the version up only when it is given."""

    def __call__(self, parser: argparse.ArgumentParser, *args: Any, **kwargs: Any) -> None:
        from importlib.metadata import version

        print(f"cjko {version('cjko')}")
        parser.exit()


def _add_cluster_arguments(command: argparse.ArgumentParser) -> None:
    command.allow_abbrev = False
    command.add_argument("role", choices=["head", "join"])
    command.add_argument("--wait", type=float, default=300, metavar="SECONDS", help="how long join waits for the head")
    command.usage = "cjko cluster head [ADDRESS] [OPTION ...]\n       cjko cluster join HOST:PORT [OPTION ...]"
    command.set_defaults(overrides=[])


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="cjko",
        description="Decide where to open, how much to stock and whom to serve from where, "
        "so that demand is still met when the future differs from the history.",
        epilog="cjko COMMAND --help explains each.",
    )
    main.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = main.add_subparsers(dest="command", metavar="COMMAND", parser_class=_CommandParser)
    for name, about in _COMMANDS.items():
        command = commands.add_parser(name, help=about.summary, description=about.summary)
        command.command = about
        if name == "cluster":
            _add_cluster_arguments(command)
            continue
        if name in ("report", "status", "init", "compare"):
            command.add_argument("folder", metavar="DIR")
        if name == "compare":
            command.usage = "cjko compare DIR [DIR ...] [best_known=FILE]"
        command.add_argument("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
        command.add_argument("--config", metavar="FILE", help="a YAML file of settings, which overrides still override")
        if name in ("sweep", "tune", "calibrate"):
            command.add_argument("--dry-run", action="store_true", help="list the trials, and run nothing")
            command.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)
        if name == "init":
            command.add_argument("--from", dest="source", metavar="PATH", help="your own folder, workbook or file")
        if name == "ui":
            command.add_argument("--port", type=int, help="the same as ui.port")
    return main

"""Every setting that says how to run, declared once. None changes a result, so none is part of a trial's id."""

from dataclasses import dataclass
from typing import Any

from cjko.settings.checks import FLAG, POSITIVE, SCALAR, TEXT, choice, number, optional, whole
from cjko.settings.keys import Kind, section, setting


@dataclass(frozen=True, kw_only=True)
class Ray:
    """The keys `ray.*`: which Ray the trials run on, and how much of it they use."""

    address: str | None = setting(
        None,
        optional(TEXT),
        "`HOST:PORT` or `auto` joins a cluster. `RAY_ADDRESS` is honoured",
        otherwise="a Ray of its own",
        kind=Kind.TEXT,
    )
    cpus: int | None = setting(None, optional(whole(1, 10_000)), "How many trials may run at once", otherwise="all")
    wait: float = setting(20.0, POSITIVE, "Seconds to wait for a cluster that does not answer or has no CPU")


@dataclass(frozen=True, kw_only=True)
class Trials:
    """The keys `trial.*`: what to do about a trial that is slow or fails."""

    timeout: float | None = setting(
        None, optional(POSITIVE), "Seconds after which a trial is killed. Compiling the solver does not count"
    )
    retries: int = setting(2, whole(0, 100), "How often a trial runs again after its worker or node died")
    fail_fast: bool = setting(False, FLAG, "Stop at the first trial that fails or times out")


@dataclass(frozen=True, kw_only=True)
class Tracking:
    """The keys `tracking.*`: whether and where to log to MLflow."""

    enabled: bool = setting(True, FLAG, "Whether to log the trials to MLflow")
    uri: str = setting(
        "sqlite:///results/mlflow.db",
        TEXT,
        "MLflow's store: a SQLite file, a server or PostgreSQL. `MLFLOW_TRACKING_URI` is honoured",
        kind=Kind.TEXT,
    )
    experiment: str | None = setting(
        None, optional(TEXT), "The experiment's name in MLflow", otherwise="the folder's name", kind=Kind.TEXT
    )
    files: str = setting("all", choice("all", "plan", "none"), "Which of a trial's files go to MLflow")


@dataclass(frozen=True, kw_only=True)
class Ui:
    """The keys `ui.*`, for `cjko ui`."""

    port: int = setting(5000, whole(1, 65_535), "The port of `cjko ui`")


@dataclass(frozen=True, kw_only=True)
class Calibrate:
    """The keys `calibrate.*`: how the radius is tested inside the history."""

    folds: int = setting(4, whole(1, 20), "Into how many parts `cjko calibrate` cuts the held-out history")
    confidence: float = setting(
        0.9,
        number("a probability from 0.5 to 0.999", lambda value: 0.5 <= value <= 0.999),
        "How sure it must be that a radius meets the target",
    )


@dataclass(frozen=True, kw_only=True)
class Taguchi:
    """The keys `taguchi.*`: the factors of a Taguchi design."""

    factors: dict[str, Any] = setting(
        None,
        SCALAR,
        "Two or three levels of the key NAME, for `cjko tune`",
        otherwise="the paper's six",
        kind=Kind.FAMILY,
    )


@dataclass(frozen=True, kw_only=True)
class Tune:
    """The adaptive tuning, and the problems that either tuning holds out."""

    space: dict[str, Any] = setting(
        None,
        SCALAR,
        "The values of the key NAME to search: `a,b,c`, `interval(0,1)`, `int(interval(1,50))` or "
        "`tag(log,interval(1e-4,1))`. It makes `cjko tune` adaptive",
        kind=Kind.FAMILY,
    )
    budget: int = setting(
        500, whole(2, 100_000), "The most solves that an adaptive search may use, apart from the confirmation"
    )
    holdout: float | None = setting(
        None,
        optional(number("a share from 0 to below 1, such as 0.25", lambda value: 0 <= value < 1)),
        "The share of the problems that only the confirmation sees",
        otherwise="0.25 if adaptive with 8 problems or more, else 0",
    )


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """Every key that says how to run a study. None of them changes a trial's result."""

    experiment: str | None = setting(None, optional(TEXT), "A saved grid: `sensitivity` or `comparison`")
    out: str | None = setting(
        None,
        optional(TEXT),
        "The folder to write to. For a sweep, `results/` and the name of the experiment or the network",
        kind=Kind.PATH,
    )
    reuse: str = setting(
        "any", choice("any", "same_code"), "`same_code` runs again the trials that another version of the solver stored"
    )
    report: bool = setting(True, FLAG, "Whether a sweep ends by writing its report")
    best_known: str | None = setting(
        None,
        optional(TEXT),
        "A table of `instance`, optionally `radius` or `epsilon`, and the best-known cost, to give gaps to",
        kind=Kind.PATH,
    )
    plan: str | None = setting(None, optional(TEXT), "The plan that `cjko evaluate` judges", kind=Kind.PATH)
    ray: Ray = section(Ray)
    trial: Trials = section(Trials)
    tracking: Tracking = section(Tracking)
    ui: Ui = section(Ui)
    calibrate: Calibrate = section(Calibrate)
    taguchi: Taguchi = section(Taguchi)
    tune: Tune = section(Tune)

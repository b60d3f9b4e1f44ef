"""The versions that cjko works with. An installer keeps to them, but a later install of something else may not."""

import platform
import re
from importlib import metadata

from cjko.errors import InputError

Series = tuple[int, ...]  # The first two numbers of a version.

# The oldest and the newest series, as in pyproject.toml.
RANGES: dict[str, tuple[Series, Series]] = {
    "Python": ((3, 11), (3, 14)),
    "Ray": ((2, 55), (2, 61)),
    "MLflow": ((3, 18), (3, 18)),
}
OLDEST_MLFLOW_SERVER = (2, 22)


def check_installed(name: str) -> None:
    """Raise unless the version of this key of RANGES is in its range."""
    found = platform.python_version() if name == "Python" else metadata.version(name.lower())
    oldest, newest = RANGES[name]
    if oldest <= series_of(found) <= newest:
        return
    wanted = written(oldest) if oldest == newest else f"{written(oldest)} to {written(newest)}"
    way_out = f'Install one: pip install "{name.lower()}=={written(newest)}.*"'
    if name == "Python":
        way_out = "Install cjko again with one of those."
    raise InputError(f"This is {name} {found}, and cjko works with {name} {wanted}. {way_out}")


def series_of(version: str) -> Series:
    """Empty for a text that is no version."""
    found = re.match(r"(\d+)\.(\d+)", version)
    return tuple(map(int, found.groups())) if found else ()


def written(series: Series) -> str:
    return ".".join(map(str, series))

"""What to mirror, and where."""

from collections.abc import Sequence
from typing import NamedTuple


class Target(NamedTuple):
    """It travels to the writing process as JSON.

    Attributes:
        folder: The sweep's.
        experiment: Its name in MLflow, or None for that of the folder.
        swept, ball: The keys that vary and the one of epsilon and radius in use, which get columns in the UI.
    """

    folder: str
    uri: str
    experiment: str | None = None
    swept: Sequence[str] = ()
    ball: str = "epsilon"

"""Which of a trial's files go to MLflow, as `tracking.files` says, and how a run tells which it has."""

from pathlib import Path

from cjko_sweep.tracking.content import SUMMARY

ALL = "all"
PLAN = "plan"
NONE = "none"
MISSING = "missing"  # The artifact store failed, so they are still to come.
FILES_TAG = "artifacts"  # Has one of those values, on a run that lacks any file.
_FEWEST_FIRST = (MISSING, NONE, PLAN, ALL)


def wanted_of(trial: str, files: str) -> str:
    """The summary is no trial, and always gets the report."""
    return ALL if trial == SUMMARY else files


def files_tags(trial: str, files: str) -> dict[str, str]:
    """The tag of a run that has what it should."""
    if wanted_of(trial, files) == ALL:
        return {}
    return {FILES_TAG: files}


def covers(held: str, wanted: str) -> bool:
    if wanted == NONE:
        return True
    return held in _FEWEST_FIRST[_FEWEST_FIRST.index(wanted) :]


def trial_files(folder: Path, files: str) -> list[Path]:
    if files == NONE:
        return []
    return [path for path in folder.iterdir() if files == ALL or path.name.startswith(("plan.", "plan_"))]

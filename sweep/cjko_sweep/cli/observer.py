"""A study as the user sees it: its progress in the terminal, and its report."""

from cjko_sweep.cli.progress import ProgressBar
from cjko_sweep.report import refresh_report
from cjko_sweep.store.table import Study


class Terminal:
    """Shows a study's progress in the terminal, and writes its report."""

    def watch(self, total: int) -> ProgressBar:
        return ProgressBar(total)

    def report(self, study: Study) -> None:
        refresh_report(study)

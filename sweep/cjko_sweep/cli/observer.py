"""A study as the user sees it: its progress in the terminal, and its report."""

from cjko_sweep.cli.progress import Progress
from cjko_sweep.report import refresh_report
from cjko_sweep.store.table import Study


class Terminal:
    def watch(self, total: int) -> Progress:
        return Progress(total)

    def report(self, study: Study) -> None:
        refresh_report(study)

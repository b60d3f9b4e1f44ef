"""The files that go with a chosen plan, beyond those that are stored of any trial."""

from collections.abc import Sequence

from cjko.drift.trend import Trend
from cjko.files.plan_geojson import plan_geojson
from cjko.files.plan_json import plan_json
from cjko.files.plan_xlsx import plan_xlsx
from cjko.model.certificate import Certificate
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.today.comparison import Today

TODAYS_PLAN = "current/plan.json"
EXPORTS = ("plan.xlsx", "plan.geojson", TODAYS_PLAN)


def exports(
    instance: Instance,
    plan: Plan,
    certificate: Certificate,
    gap: float | None,
    trend: Trend | None,
    said: Sequence[str],
    today: Today | None,
) -> dict[str, bytes]:
    """`instance` has the demand that the plan is sized for, and `said` are sentences about what it assumes."""
    files = {
        "plan.xlsx": plan_xlsx(instance, plan, certificate, gap, trend, said, today),
        "plan.geojson": plan_geojson(instance, plan),
    }
    if today:
        files[TODAYS_PLAN] = plan_json(instance, today.plan, today.certificate, {}, trend)
    return files

"""A program that uses every public name and argument of commit c3c3ca5, and ran on it. Never edit it to make it pass.

It expects the content of released.tar.gz in the working folder.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import cjko
import cjko_sweep

reading = {"cost_per_km": None, "max_km": None, "periods": None, "demand_every": None}
doubts = {"encoding": "utf-8", "decimal": "point", "date_order": "year_first"}
service = {"coverage": 1.0, "coverage_per": "period", "reliability": 0.9, "integer_stock": True}
network = cjko.read("net", **service, **reading, **doubts)
assert isinstance(network, cjko.Instance) and network.periods == 1 and len(network.scenarios) == 20

saved = cjko.read_plan("plan/plan.json", network)
certificate = cjko.certify(network, saved, 30)
assert isinstance(certificate, cjko.Certificate) and certificate.certified and certificate.violations == ()
assert certificate == cjko.certify(network, cjko.Plan(saved.opens, saved.stock, saved.shares), epsilon=9, steps=10)
assert certificate.objective == certificate.first_stage_cost + certificate.second_stage_cost

generated = cjko.generate(customers=3, sites=3, periods=2, scenarios=6, seed=1, history_seed=2)
result = cjko.solve(
    replace(generated, reliability=0.7),
    epsilon=0.01,
    seed=1,
    solver="ga",
    time_limit=60,
    steps=5,
    method="closed_form",
    ga={"population": 8},
)
assert isinstance(result, cjko.Result) and (result.solver, result.epsilon, result.radius) == ("ga", 0.01, 0.5)
assert result.certificate.worst_case_reliability >= 0.7 - 1e-9 and result.history[-1] == result.certificate.objective
assert result.test.scenarios == 10_000 and result.reason is None and result.seconds > 0
assert result.cost_flow.clouds.shape == (6, 6, 3) and result.chance_flow.distance <= 0.5
result.save("again")
assert cjko.read_plan("again", generated) == result.plan

baseline = cjko.solve(network, radius=30, solver="robust", test_demand="net/demand.csv")
assert baseline.bound <= baseline.certificate.objective and baseline.test.reliability == 1

arrays = ("opening_cost", "storage_cost", "capacity", "transport_cost", "shortage_penalty", "demand")
bare = cjko.Instance(**{name: getattr(generated, name).tolist() for name in arrays})
assert bare.customers == ("1", "2", "3") and bare.generator_seed is None

try:
    cjko.solve(bare, radius=-1)
except cjko.Error as error:
    assert "radius" in str(error)
else:
    raise AssertionError("A negative radius was accepted.")

clouds = cjko.descend(
    np.ones((2, 2)), lambda cloud: float((cloud**2).mean()), lambda cloud: cloud, epsilon=0.1, steps=3
)
assert clouds.shape == (4, 2, 2) and abs(clouds[-1]).max() < 1

Path("again.yaml").write_text("data: net\nradius: 30\nga:\n  population: 8\ntrial.retries: 1\n")

table = cjko_sweep.run(["seed=0,1", "out=mine", "tracking.enabled=false", "report=false"], config="again.yaml")
assert table.column("status").to_pylist() == ["ok", "ok"] and table.column("objective").null_count == 0

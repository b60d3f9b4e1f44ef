"""Facility location that still meets demand when the future differs from the history.

The names below are the public interface. Everything in the submodules may change.
"""

from cjko.errors import Error
from cjko.files.plan_json import read_plan
from cjko.files.reading import from_tables, read
from cjko.flow.steps import descend
from cjko.model.certificate import Certificate, certify
from cjko.model.generator import generate
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.result import Result
from cjko.solving import solve

__all__ = [
    "Certificate",
    "Error",
    "Instance",
    "Plan",
    "Result",
    "certify",
    "descend",
    "from_tables",
    "generate",
    "read",
    "read_plan",
    "solve",
]

"""Each library is declared, and its private parts are fenced in and still as we know them."""

import ast
import inspect
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml

from samples import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# The modules that each library documents. Anything else may be imported only by cjko's LIBRARY_private.py.
PUBLIC = {
    "ray": {"ray", "ray.exceptions"},
    "mlflow": {"mlflow", "mlflow.entities", "mlflow.environment_variables"},
    "numba": {"numba", "numba.core.event"},
    "hydra": {
        *("hydra", "hydra.errors", "hydra.core.config_store"),
        *("hydra.core.override_parser.overrides_parser", "hydra.core.override_parser.types"),
    },
}
CALLER = """
import os, sys
import psutil, ray
from ray._private import node, ray_constants, services, utils, worker
import cjko_sweep

def state():
    owners = (node.Node, ray_constants, services, utils, worker)
    found = {(owner, name): value for owner in owners for name, value in vars(owner).items()}
    return {key: value for key, value in found.items() if value is not None}  # Ray fills those in by itself.

def watching(instance):
    commands = [" ".join(process.cmdline()) for process in psutil.Process(driver).children(recursive=True)]
    (raylet,) = [command for command in commands if "--runtime_env_agent_port=" in command]
    assert "agent_port=0" not in raylet and "listen_port=-1" in raylet, "The node waits for its agents' ports"
    assert not any("dashboard.py" in command for command in commands), "Ray's API server runs"
    assert ray.util.get_node_ip_address() == "127.0.0.1" and os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
    open(checked, "w").close()

checked = os.path.abspath("checked")
driver = os.getpid()
for name in [name for name in os.environ if name.startswith(("RAY_", "MLFLOW_", "DO_NOT"))]:
    del os.environ[name]
before, variables = state(), dict(os.environ)
table = cjko_sweep.run(["ray.cpus=1", "tracking.enabled=false", "report=false"], solvers={"watching": watching})
assert os.path.exists(checked), table.to_pylist()
after = state()
assert not (changed := [key for key in before if before[key] is not after[key]]), changed
assert not (changed := variables.items() ^ os.environ.items()), changed
assert not ray.is_initialized()
"""


def imports():
    """Each file of the product, with a module that it imports and a name that it takes from there."""
    for path in [*ROOT.glob("core/**/*.py"), *ROOT.glob("sweep/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name, "") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, node.module, alias.name) for alias in node.names)


def normalised(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_every_library_that_is_imported_is_declared_and_locked():
    declared = set(map(normalised, PROJECT["dependencies"]))
    libraries = {module.partition(".")[0] for _, module, _ in imports()}
    libraries -= {*sys.stdlib_module_names, "cjko", "cjko_sweep"}
    providers = packages_distributions()
    assert len(libraries) > 20
    assert {library for library in libraries if declared.isdisjoint(map(normalised, providers[library]))} == set()
    assert declared <= set(map(normalised, (ROOT / "requirements.lock").read_text().splitlines()))


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == PROJECT["version"]


@pytest.mark.parametrize("library", PUBLIC)
def test_one_module_imports_a_librarys_private_parts(library):
    users = set()
    for path, module, name in imports():
        if module.partition(".")[0] == library and (module not in PUBLIC[library] or name.startswith("_")):
            users.add(path.name)
    assert users == {f"{library}_private.py"}


def test_a_sweep_leaves_the_callers_ray_and_environment_as_they_were(start):
    status, _, err = start(sys.executable, "-c", CALLER).end()
    assert status == 0, err


def test_ray_still_uses_what_we_patch():
    import ray
    from ray._private import node, services, utils, worker
    from ray.scripts import scripts

    from cjko_sweep.execution import ray_private

    uses = {
        node: ["self.start_api_server("],
        services: ["ray_constants.ENABLE_RAY_CLUSTER"],
        scripts: ["ray_constants.ENABLE_RAY_CLUSTER"],
        utils: ["def get_entrypoint_name("],
        worker: [
            *("utils.get_entrypoint_name()", "utils.set_sigterm_handler(", "print_to_stdstream,"),
            "ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV",
        ],
    }
    for module, texts in uses.items():
        assert [text for text in texts if text not in inspect.getsource(module)] == [], module
    for argument in ray_private.in_folder("") | ray_private.at_address(""):
        assert f'"{argument}"' in inspect.getsource(ray.init)
    assert ray_private.machine_cpus() >= 1
    options = ray_private.start_options(["--port=7"])
    assert options["port"] == 7 and {"node_ip_address", "resources", "system_config"} <= options.keys()


def test_rays_list_of_nodes_is_the_public_one(ray_address):
    import ray

    from cjko_sweep.execution import ray_private

    assert ray_private.nodes() == ray.nodes() != []


def test_mlflows_private_parts_agree_with_its_client(uri, monkeypatch, tmp_path):
    import sqlalchemy

    from cjko_sweep.tracking import mlflow_private
    from running import client

    run = client(uri).create_run(client(uri).create_experiment("mine", (tmp_path / "files").as_uri()))
    with sqlalchemy.create_engine(uri).connect() as database:
        revision = database.scalar(sqlalchemy.text("SELECT version_num FROM alembic_version"))
    assert revision == mlflow_private.schema_revision()

    (tmp_path / "note.txt").write_text("kept")
    mlflow_private.artifacts_at(run.info.artifact_uri, uri).log_artifact("note.txt")
    assert [file.path for file in client(uri).list_artifacts(run.info.run_id)] == ["note.txt"]

    for name, value in {"USERNAME": "ann", "PASSWORD": "secret", "TOKEN": "key"}.items():
        monkeypatch.setenv(f"MLFLOW_TRACKING_{name}", value)
    assert mlflow_private.login_for("http://127.0.0.1:1") == ("ann", "secret", "key")


def test_hydras_private_parts_touch_only_our_own_parser_and_state():
    import hydra
    from hydra.core.override_parser.overrides_parser import OverridesParser

    from cjko_sweep.settings import hydra_private

    ours = OverridesParser.create()
    hydra_private.grammar_functions(ours)["sort"] = lambda: 7
    assert ours.parse_override("key=sort()").value() == 7
    assert OverridesParser.create().parse_override("key=sort([2,1])").value() == [1, 2]

    with hydra.initialize(version_base="1.3"):
        with hydra_private.callers_hydra_set_aside(), hydra.initialize(version_base="1.3"):
            pass
        assert hydra.compose(overrides=["+mine=1"]).mine == 1

"""The usual design: hydra-ray-launcher, with each job logging a stored trial's content to MLflow itself.

python -m benchmarks.peer --multirun hydra/launcher=ray +stored=TRIAL_FOLDER +uri=URI '+seed=range(50)'
"""

import json
import time
from pathlib import Path

import hydra
from omegaconf import DictConfig

from cjko_sweep.execution import offline
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.settings.running import Ray
from cjko_sweep.store.folder import Store


@hydra.main(version_base="1.3")
def job(config: DictConfig) -> None:
    import mlflow

    stored = Path(config.stored)
    record = json.loads((stored / "result.json").read_text())
    curve = Store(stored.parents[1]).history(stored.name)
    mlflow.set_tracking_uri(config.uri)
    with mlflow.start_run(run_name=f"seed={config.seed}") as run:
        mlflow.log_params(record["settings"])
        mlflow.log_metrics(record["metrics"])
        points = [mlflow.entities.Metric("convergence", cost, 0, step) for step, cost in enumerate(curve)]
        mlflow.MlflowClient().log_batch(run.info.run_id, points)
        mlflow.log_artifacts(str(stored))
    with Path("finished").absolute().open("a") as times:
        times.write(f"{time.time()}\n")


if __name__ == "__main__":
    offline.go_offline()
    with Cluster(Ray(wait=60)) as cluster:
        cluster.connect()  # The launcher uses a Ray that is running, and this one contacts nothing outside.
        job()

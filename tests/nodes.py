"""Real Ray nodes on this machine. It answers the lines `add`, `add OTHER_PYTHONPATH` and `kill PID`."""

import os
import sys
from contextlib import ExitStack

import psutil

from cjko_sweep.execution import offline, processes, ray_private

until_exit = ExitStack()
until_exit.enter_context(ray_private.quiet())

from ray.cluster_utils import Cluster  # noqa: E402

small = {"resources": offline.NO_TPU, "object_store_memory": 80_000_000}
cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, "include_dashboard": False, **small})
print(cluster.address, flush=True)
nodes, path = {}, os.environ["PYTHONPATH"]
for line in sys.stdin:
    match line.split():
        case ["add", *other]:
            os.environ["PYTHONPATH"] = os.pathsep.join([*other, path])
            node = cluster.add_node(num_cpus=1, **small)
            nodes[pid := node.all_processes["raylet"][0].process.pid] = node
            print(pid, flush=True)
        case ["kill", pid]:
            family = processes.family([psutil.Process(int(pid))])
            cluster.remove_node(nodes[int(pid)], allow_graceful=False)
            processes.kill(family)  # Its workers would live on for a moment, and might finish their trials.
            print(pid, flush=True)
cluster.shutdown()

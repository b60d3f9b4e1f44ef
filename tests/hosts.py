"""A Ray cluster on the test hosts of tests/cluster, started by the launchers that users have."""

import re
from contextlib import ExitStack

from running import Process, until
from samples import ROOT

HEAD = "10.213.0.1:6379"


class Hosts(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.workers = folder, {}

    def start(self):
        """The workers come first, and so have to wait for the head."""
        for host in (2, 3):
            self.workers[host] = self.run(host, ROOT / "cluster/worker.sh", HEAD, "--num-cpus=1")
        until(lambda: all("Waiting" in worker.output()[1] for worker in self.workers.values()))
        self.head = self.run(1, ROOT / "cluster/head.sh", HEAD.partition(":")[0], "--num-cpus=0")
        until(lambda: all(self.joins(host) for host in self.workers))

    def run(self, host, *command, **variables):
        """Every address that it or its children connect or send to is noted."""
        trace = self.folder / f"{len(list(self.folder.glob('*.trace')))}.trace"
        trace.touch()
        strace = ["strace", "-D", "-f", "-qq", "--seccomp-bpf", "-e", "trace=connect,sendto", "-o", trace]
        process = Process("on", host, *strace, *command, **variables)
        self.callback(process.stop)
        return process

    def joins(self, host):
        return self.workers[host].output()[0].count("Joined")

    def contacted(self):
        calls = "".join(trace.read_text() for trace in self.folder.glob("*.trace"))
        return set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"', calls))

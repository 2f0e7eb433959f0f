import os

import pytest
from distributed import LocalCluster

from tests.support import as_json, foreshock

PERIODS = "--since", "2000-02-01", "--split", "2001-03-01", "--until", "2001-12-01"


def on_one_core():
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


@pytest.mark.parametrize(
    "command", [("backtest", "--shuffles", 3), ("score", *PERIODS), ("verify",)]
)
def test_a_dask_cluster_gives_the_same_as_one_core(cli, command):
    cli("simulate", "--years", 2, "--rate", 150, "--planted", 16, "-o", "s.csv")
    arguments = (*command, "s.csv", "--json")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}

    alone = as_json(foreshock(*arguments, "--jobs", 1, preexec_fn=on_one_core))
    with LocalCluster(n_workers=2, processes=True, **options) as cluster:
        spread = as_json(foreshock(*arguments, "--scheduler", cluster.scheduler_address))
        tasks = cluster.scheduler.n_tasks

    assert spread == alone
    assert tasks > 0

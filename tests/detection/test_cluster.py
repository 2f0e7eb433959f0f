from distributed import LocalCluster

from tests.support import as_json, foreshock


def test_backtest_gives_the_same_on_a_dask_cluster_as_on_one_core(cli):
    cli("simulate", "--years", 2, "--rate", 150, "--planted", 16, "-o", "s.csv")
    arguments = ("backtest", "s.csv", "--shuffles", 3, "--json")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}

    alone = as_json(cli(*arguments, "--jobs", 1))
    with LocalCluster(n_workers=2, processes=True, **options) as cluster:
        spread = as_json(foreshock(*arguments, "--scheduler", cluster.scheduler_address))
        tasks = cluster.scheduler.n_tasks

    assert spread == alone
    assert tasks > 0

"""``pytest --quick`` leaves out the slow kinds of test, by what they use.

Mark any other slow test with ``@pytest.mark.slow``.
"""

import inspect

SLOW_FIXTURES = {"postgres", "database_url", "sqlite_rig", "cli"}
SLOW_NAMES = {"real_data", "program", "foreshock", "FORESHOCK", "subprocess", "sync_playwright"}
SLOW_NAMES |= {"Rig", "Postgres", "simulate", "fit_region"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow kinds of test")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out by --quick")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        slow = set(filter(_is_slow, items))
        config.hook.pytest_deselected(items=list(slow))
        items[:] = [item for item in items if item not in slow]


def _is_slow(item):
    if not hasattr(item, "function"):  # a doctest
        return False
    if item.get_closest_marker("slow") or SLOW_FIXTURES & set(item.fixturenames):
        return True
    fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
    return any(_uses_slow_name(function, set()) for function in [item.function, *fixtures])


def _uses_slow_name(function, seen):
    """Look through a function of the tests, and through the helpers that it calls."""
    if not callable(function) or not str(getattr(function, "__module__", "")).startswith("tests."):
        return False
    function = inspect.unwrap(getattr(getattr(function, "hypothesis", 0), "inner_test", function))
    if not inspect.isfunction(function) or function in seen:
        return False
    seen.add(function)
    names = _names_in(function.__code__)
    helpers = map(function.__globals__.get, names)
    return bool(SLOW_NAMES & names) or any(_uses_slow_name(helper, seen) for helper in helpers)


def _names_in(code):
    return set(code.co_names).union(*map(_names_in, filter(inspect.iscode, code.co_consts)))

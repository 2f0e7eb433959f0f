"""What CI relies on to notice a fault."""

import pytest

from tests.installed import lowest_pins
from tests.support import program, real_data


@pytest.mark.parametrize("find", [real_data, program])
@pytest.mark.parametrize(("test_all", "outcome"), [("1", pytest.fail), ("", pytest.skip)])
def test_missing_data_or_a_missing_program_fails_in_ci_alone(monkeypatch, find, test_all, outcome):
    monkeypatch.setenv("FORESHOCK_TEST_ALL", test_all)

    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as caught:
        find("no-such-thing")

    assert caught.type is outcome.Exception


def test_each_dependency_is_pinned_to_its_lower_bound():
    project = {
        "dependencies": ["a[fast]>=2.4,<3", "b>=1; python_version < '3'"],
        "optional-dependencies": {"plots": ["c>=0.5"], "dev": ["pytest"]},
    }

    assert lowest_pins(project) == ["a==2.4", 'b==1; python_version < "3"', "c==0.5"]


def test_a_dependency_without_a_lower_bound_is_refused():
    project = {"dependencies": ["a<3"], "optional-dependencies": {}}

    with pytest.raises(ValueError, match="a<3 needs one lower bound"):
        lowest_pins(project)

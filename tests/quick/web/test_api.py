import pytest

from monitor.demo import crisis
from monitor.demo.run import running
from tests.helpers.rig import get
from tests.helpers.support import izmit_ending, wait_for


@pytest.fixture
def url(rig):
    rig.configure(top="public_url = 'https://example.org'")
    rig.service.publish(izmit_ending(rig.clock(), 12))
    with running(rig.daemon()) as daemon:
        wait_for(lambda: len(rig.deliveries("delivered")) == 3)
        yield daemon.url


def test_the_api_gives_what_the_store_holds(rig, url):
    stored = [a | {"url": f"https://example.org/alerts/{a['id']}"} for a in rig.alerts()]
    assert get(url + "/api/alerts").json() == stored[::-1]
    assert get(url + "/api/alerts?status=firing&region=here").json() == stored[1:]
    one = get(f"{url}/api/alerts/{stored[0]['id']}").json()
    assert one["url"] == f"https://example.org/alerts/{one['id']}"
    assert [m["type"] for m in one["history"]] == ["alert.opened", "alert.ended"]
    assert {d["status"] for d in one["deliveries"]} == {"delivered"}
    (region,) = get(url + "/api/regions").json()
    assert (region["alerts_firing"], region["events_90_days"]) == (1, 12)
    assert region["source"]["up"] is True
    assert len(get(url + "/api/events?region=here&min_magnitude=2").json()) == 2

    pages, query = [], "?limit=5"
    while query:
        reply = get(f"{url}/api/events{query}")
        pages.append(reply.json())
        query = reply.links.get("next", {}).get("url")
    assert [len(page) for page in pages] == [5, 5, 2]
    assert [event for page in pages for event in page] == [e.to_json() for e in rig.events()[::-1]]


def test_bad_requests_and_the_description(url):
    for path, status in {
        "/api/alerts/none": 404,
        "/api/alerts/%00": 404,
        "/alerts/none": 404,
        "/api/alerts?region=%00';--": 404,
        "/api/events?limit=0": 422,
        "/api/events?since=soon": 422,
        "/api/events?offset=99999999999999999999": 422,
    }.items():
        assert get(url + path).status_code == status, path
    paths = get(url + "/openapi.json").json()["paths"]
    assert {"/api/alerts", "/api/alerts/{id}", "/api/events", "/api/regions"} <= paths.keys()
    assert {method for path in paths.values() for method in path} == {"get"}


def test_a_sequences_histories_can_be_paged_from_the_newest(sqlite_rig):
    sqlite_rig.service.publish(crisis.crisis(sqlite_rig.clock() - crisis.LENGTH_US))
    sqlite_rig.once()
    with running(sqlite_rig.daemon()) as daemon:
        address = f"{daemon.url}/api/sequences/{sqlite_rig.sequences()[0]['id']}"

        whole, part = get(address + "?limit=1000"), get(address + "?limit=3&offset=1")
        assert get(address).links["next"]["url"] == "?offset=100"

    assert "next" not in whole.links
    assert part.json()["forecast_history"] == whole.json()["forecast_history"][-4:-1]
    assert part.links["next"]["url"] == "?limit=3&offset=4"

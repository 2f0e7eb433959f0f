import pytest

from monitor.config import Detector, Region, digests, load_config, parse_config
from monitor.config.model import Invalidates
from monitor.config.presets import PRESETS, preset_text
from monitor.errors import InputError
from tests.helpers.support import PAPER

DETECTOR = "[[regions.a.detectors]]\n"
BACKGROUND = "[regions.a]\nbackground = { beta = %s, minus_ln_t0 = %s }"
CHANNEL = '[channels.c]\ntype = "webhook"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("databse = 'x'", "databse: unknown key; did you mean 'database'?"),
        (DETECTOR + "max_eror = 1", r"regions.a.detectors\[0\].max_eror: .* 'max_error'\?$"),
        (DETECTOR + "window = 10", "window: 10 needs a unit"),
        (DETECTOR + "window = '2 weeks'", "window: '2 weeks' is not a duration"),
        (DETECTOR + "select = 'peak'", "select: must be 'all', 'peaks' or 'envelope'; got 'peak'"),
        (DETECTOR + "min_events = 2", "min_events: must be greater than or equal to 3"),
        (DETECTOR + "min_events = 40", "min_events: 40 is more than max_events"),
        (DETECTOR + "max_error = nan", "max_error: must be a finite number"),
        (DETECTOR + "radius_km = nan", "radius_km: must be greater than 0"),
        (DETECTOR + "radius_km = true", "radius_km: must be a valid number"),
        (DETECTOR + DETECTOR, "regions.a.detectors: two are named 'default'"),
        ("[regions.a.detectors]\nname = 'x'", "double brackets"),
        ("[regions.a]\nlatitude = [46, 45]", "latitude: the smaller bound comes first"),
        ("[regions.a]\nlatitude = [45, 96]", r"latitude\[1\]: must be less than or equal to 90"),
        ("[regions.a]\nlongitude = 5", "longitude: must be two numbers"),
        ("[regions.a]\nbackground = {beta = 2}", "background.minus_ln_t0: is required"),
        (BACKGROUND % (1.0, 11.32), "background.beta: 1 is a b-value of 0.43, which no region"),
        (BACKGROUND % (226, 11.32), "background.beta: 226 is a b-value of 98"),
        (BACKGROUND % (2.26, -11.32), "background.minus_ln_t0: -11.32 means less than one"),
        (BACKGROUND % (2.26, 1132), "background.minus_ln_t0: .* than the whole Earth has"),
        (BACKGROUND % (1.2, 14), "background.minus_ln_t0: .* M 7 than the whole Earth has"),
        ("[regions.'a<b']", "cannot be a name"),
        ("[sources.emsc]\nurl='EMSC'\n[regions.a]\nsource='emcs'", "regions.a.source: .* 'emsc'"),
        ("[sources.s]\nurl = 'EMSC'\ninterval = '0.5s'", "sources.s.interval: must be 1s at least"),
        (CHANNEL, "channels.c.url: give either"),
        (CHANNEL + "url = 'ftp://h'", "channels.c.url: must be a URL"),
        (
            CHANNEL + "url = 'http://h'\nregions = ['b']\n[regions.a]",
            "c.regions: none is named 'b'",
        ),
        ("heartbeat_url = 'http://h'\nheartbeat_url_env = 'H'", "heartbeat_url: .* not both"),
        ("listen = '9810'", "listen: must be host:port"),
        ("listen = \n", r"not valid TOML.*line 1, column 10\)$"),
        ('\nlisten\u00a0= ":1"\n', "line 2.*NO-BREAK SPACE"),
        ("listen = \u201c:1\u201d\n", "line 1.*LEFT DOUBLE QUOTATION MARK"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"^my.toml: .*{message}"):
        parse_config(text, "my.toml")


@pytest.mark.parametrize(
    ("beta", "minus_ln_t0"),
    [(2.26, 11.32), (2.3, 18.9), (1.4, 3), (5.5, 2)],
    ids=["Vrancea", "the Earth", "a craton", "a mine"],
)
def test_the_backgrounds_of_real_places_are_taken(beta, minus_ln_t0):
    assert parse_config(BACKGROUND % (beta, minus_ln_t0)).regions["a"].background.beta == beta


@pytest.mark.parametrize("content", [b"", b"\r\n \r\n", b"\xef\xbb\xbf", b"# [regions.a]\n"])
def test_a_file_with_no_settings_is_an_error(tmp_path, cli, monkeypatch, content):
    monkeypatch.setenv("FORESHOCK_LISTEN", "127.0.0.1:0")
    (path := tmp_path / "empty.toml").write_bytes(content)

    done = cli("replay", PAPER / "izmit_1999.csv", "--config", path, code=2)

    assert f"{path}: the file has no settings in it" in done.stderr


@pytest.mark.parametrize(
    ("kind", "keys", "topics"),
    [
        ("webhook", "", "alerts"),
        ("apprise", "", "alerts sequences sources"),
        ("alertmanager", "", "alerts sequences sources"),
        ("apprise", "hears = ['sequences']", "sequences sources"),
        ("alertmanager", "hears = ['sequences']", "sequences"),
        ("alertmanager", "hears = ['alerts']", "alerts"),
    ],
)
def test_what_a_channel_hears(kind, keys, topics):
    config = parse_config(f"[channels.c]\ntype = '{kind}'\nurl = 'http://127.0.0.1'\n{keys}")

    assert config.channels["c"].topics == topics.split()


def test_a_secret_in_the_wrong_place_is_not_repeated():
    with pytest.raises(InputError) as caught:
        parse_config(CHANNEL + "url = 'http://h'\nsecret_env = 'whsec_c2VjcmV0'")
    assert "secret_env" in str(caught.value)
    assert "c2VjcmV0" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    text = '# Forlì\n[regions."Forlì"]\nmin_magnitude = 2\n'.replace("\n", line_end)
    (path := tmp_path / "c.toml").write_bytes(text.encode(encoding))
    assert load_config(path).regions["Forlì"].min_magnitude == 2


def test_the_database_lies_beside_the_file_unless_the_environment_says(tmp_path, monkeypatch):
    (path := tmp_path / "etc/c.toml").parent.mkdir()
    path.write_text("[regions.a]")
    assert load_config(path).database == f"sqlite:///{tmp_path}/etc/foreshock.db"
    monkeypatch.setenv("FORESHOCK_DATABASE", "postgresql://h/x")
    assert load_config(path).database == "postgresql://h/x"


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_watches_its_region(name):
    config = parse_config(preset_text(name))
    assert config.regions[name].source in config.watched_sources


@pytest.mark.parametrize("section", [Region, Detector])
def test_every_key_of_a_region_and_a_detector_says_what_it_invalidates(section):
    silent = [
        name
        for name, field in section.model_fields.items()
        if not any(isinstance(mark, Invalidates) for mark in field.metadata)
    ]

    assert silent == []


@pytest.mark.parametrize(
    ("keys", "changed"),
    [
        ({"min_magnitude": 2}, "events fit alerts backtest measures sequences"),
        ({"detectors": [{"max_error": 0.1}]}, "alerts backtest measures"),
        ({"detectors": [{"max_chance": 0.1}]}, "backtest measures"),
        ({"target_magnitude": 5}, "backtest measures sequences"),
        ({"model": "california"}, "fit measures sequences"),
        ({"model": "etas"}, ""),
        ({"target_magnitude": 4.5, "detectors": [{"window": "48h"}]}, ""),
        ({"timezone": "Europe/Rome"}, "sequences"),
        ({"intensity": {"c0": 2}}, ""),
    ],
)
def test_a_setting_changes_the_digests_of_what_it_invalidates(keys, changed):
    def all_of(region):
        return {
            name: getattr(digests, f"{name}_digest")("net", region, *detectors)
            for names, detectors in (
                (("events", "fit", "sequences"), ()),
                (("alerts", "backtest", "measures"), region.detectors),
            )
            for name in names
        }

    before, after = all_of(Region()), all_of(Region.model_validate(keys))

    assert {name for name in before if before[name] != after[name]} == set(changed.split())


@pytest.mark.parametrize(
    ("kind", "release", "cause"),
    [
        ("apprise", "{ by = 'dutty' }", "did you mean 'duty'"),
        ("apprise", "{ by = 'civil' }", "nobody would be asked"),
        ("apprise", "{ by = 'hook' }", "a person decides"),
        ("apprise", "{ by = 'duty', after = 30 }", "needs a unit"),
        ("alertmanager", "{ by = 'duty' }", "not for Alertmanager"),
    ],
)
def test_a_release_that_cannot_work_is_refused(cli, tmp_path, kind, release, cause):
    channels = {"duty": "apprise", "hook": "webhook", "civil": kind}
    text = "".join(f"[channels.{n}]\ntype = '{t}'\nurl_env = 'URL'\n" for n, t in channels.items())
    (path := tmp_path / "held.toml").write_text(f"{text}release = {release}\n")

    assert cause in " ".join(cli("release", "--config", path, code=2).stderr.split())

"""The folder of --site, as chargers get it from a web server."""

import datetime as dt
import itertools
import json
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cosim.operation.calls import CALL, export, hourly, killed, published
from tests.samples import contents, write

SITE = f"{CALL} --site site"
GROUPS = "--strategy staggered --set staggered.groups=3"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture
def fetch():
    handler = partial(QuietHandler, directory=Path("site").resolve())
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}).start()

        def get(path):
            with without_proxy.open(f"http://127.0.0.1:{server.server_port}/{path}", timeout=30) as response:
                assert response.headers["Content-Type"] == "application/json"
                return json.load(response)

        yield get
        server.shutdown()


def until_noon(loads, today, start="2020-02-01"):
    export(loads.ravel()[: 96 * today + 52], start)


def days_of(rates):
    """Check that the rates leave no gap, as evcc needs them, and return their dates."""
    assert all(rate["end"] == following["start"] for rate, following in itertools.pairwise(rates))
    assert rates[0]["start"][11:16] == rates[-1]["end"][11:16] == "00:00"
    return sorted({rate["start"][:10] for rate in rates})


def test_one_address_always_has_today_and_tomorrow(cli, loads, fetch):
    promised = {"2020-02-02": pd.read_csv("tariff.csv").price.tolist()}
    for today in range(1, 4):
        until_noon(loads, today)
        cli(SITE, GROUPS, "--out p.csv")
        dates = [f"2020-02-0{today + 1}", f"2020-02-0{today + 2}"]
        promised[dates[1]] = published().query("group == '2'").price.tolist()
        rates = fetch("evcc/group-2.json")
        assert days_of(rates) == fetch("index.json")["days"] == dates
        assert [rate["value"] for rate in rates] == pytest.approx(promised[dates[0]] + promised[dates[1]], abs=1e-12)
    assert {Path("site", file["path"]) for file in fetch("index.json")["files"]} == contents("site").keys() - {
        Path("site/index.json")
    }


def test_a_reader_never_gets_half_a_file(cli, loads, fetch):
    until_noon(loads, 1)
    cli(SITE)
    has_ended = threading.Event()

    def poll():
        seen = set()
        while not has_ended.wait(0.002):
            seen.add(tuple(days_of(fetch("evcc/group-0.json"))))
        return seen | {tuple(days_of(fetch("evcc/group-0.json")))}

    with ThreadPoolExecutor() as pool:
        polling = pool.submit(poll)
        try:
            for today in range(2, 5):
                until_noon(loads, today)
                cli(SITE)
        finally:
            has_ended.set()
    assert {len(days) for days in polling.result()} == {2}
    assert max(polling.result()) == ("2020-02-05", "2020-02-06")


def test_no_name_goes_stale_when_the_strategy_or_the_format_changes(cli, loads, fetch):
    until_noon(loads, 1)
    cli(SITE, GROUPS, "--format vario")
    names = contents("site").keys()
    until_noon(loads, 2)
    cli(SITE, "--strategy levelling --out p.csv")
    assert contents("site").keys() == names
    tomorrow = [entry["integrated"][0]["value"] for entry in fetch("vario/group-2.json")["prices"][96:]]
    assert tomorrow == published().price.tolist()
    until_noon(loads, 3)
    assert "the site lacks 2020-02-05" in cli(CALL, "--out p.csv").err


def test_it_keeps_today_when_a_weekend_is_priced_ahead_and_when_a_day_is_written_again(cli, loads, fetch):
    until_noon(loads, 1, "2026-03-26")
    for date in "2026-03-28", "2026-03-29", "2026-03-28":
        cli(SITE, "--date", date)
    rates = fetch("evcc/group-0.json")
    assert days_of(rates) == ["2026-03-27", "2026-03-28", "2026-03-29"]
    assert len(rates) == 96 + 96 + 92
    assert dt.datetime.fromisoformat(rates[-1]["end"]).utcoffset() == dt.timedelta(hours=2)


def test_with_a_spot_price_the_plain_name_holds_all_that_a_customer_pays(cli, loads, fetch):
    spot_price = np.linspace(-0.02, 0.3, 72).round(4)
    hourly("spot.csv", "price", spot_price)
    until_noon(loads, 1)
    cli(SITE, "--spot spot.csv")
    total, fee = fetch("evcc/group-0.json"), fetch("evcc/group-0-fee.json")
    assert (total[0]["holds"], fee[0]["holds"]) == ("spot price and fee", "fee")
    differences = [paid["value"] - ours["value"] for paid, ours in zip(total, fee, strict=True)]
    assert differences == pytest.approx(np.repeat(spot_price[24:], 4))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_call_that_was_killed_half_way_is_finished_by_the_next(cli, loads):
    for today in 1, 2:
        until_noon(loads, today)
        if today == 2:
            killed(lambda: cli(SITE), "replace", 3)
            assert all(len(days_of(json.loads(path.read_text()))) == 2 for path in Path("site/evcc").glob("g*"))
        cli(SITE, GROUPS)
        cli(SITE.replace("state state", "state twin").replace("site site", "site twin-site"), GROUPS)
    assert sorted(contents("site").values()) == sorted(contents("twin-site").values())


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "--out FILE, --site DIR or both"),
        ("--site .", "readings would be served"),
        ("--site meter.csv", "is a file"),
        ("--site www", "not a file that cosim price wrote"),
        ("--site site --state other", "holds the prices of another state"),
        ("--site site --out site/csv/group-0.csv", "one of the site's own files"),
        ("--site site --strategy ofo", "cosim price runs levelling, staggered, predictive."),
        ("--site site --format openadr --set currency=EUE", "ISO 4217"),
    ],
)
def test_mistakes_change_nothing(cli, loads, flags, said):
    until_noon(loads, 1)
    cli(SITE)
    Path("www").mkdir()
    write("www/index.json", '{"mine": 1}')
    before = contents(".")
    assert said in cli(CALL, flags, code=2).err
    assert contents(".") == before


@pytest.mark.parametrize(
    ("flags", "warning", "remedy"),
    [
        ("--format openadr", "programID was never set", "--set publish.program_id=7"),
        ("--set publish.component=grid", "no integrated ones", "--set publish.component=integrated"),
        ("--format evcc --set slots_per_day=288", "evcc takes each to last 15", "--set slots_per_day=96"),
        ("", "the Vario file says CHF", "--set currency=CHF"),
        ("", "go out only around midnight", "--date 2020-02-03"),
    ],
)
def test_what_a_charger_would_get_wrong_is_warned_of(cli, loads, flags, warning, remedy):
    export(loads[:1])
    assert warning in cli(CALL, "--out p.json", flags).err
    assert warning not in cli(CALL, "--out p.json --state other", flags, remedy).err

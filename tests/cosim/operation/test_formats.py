import json
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml

from tests.cosim.operation.calls import CALL, export, published
from tests.samples import by_slot, group_prices, run

GROUPS = "--strategy staggered --set staggered.groups=3 --set currency=CHF --set publish.decimals=4"


@pytest.fixture
def files(cli, loads):
    """Each format of a day of 25 hours, for one group."""
    export(loads[0], "2026-10-24")
    cli(CALL, GROUPS, "--out p.csv")
    for layout in "vario", "evcc", "openadr":
        cli(CALL, f"--format {layout} --out {layout}/p.json")
        assert sorted(path.name for path in Path(layout).iterdir()) == [f"p-group-{at}.json" for at in range(3)]
    found = {layout: json.loads(Path(layout, "p-group-2.json").read_text()) for layout in ("vario", "evcc", "openadr")}
    return found | {"csv": published().query("group == '2'")}


def test_all_formats_hold_the_same_rounded_prices(files):
    rows = files["csv"][["start", "end", "price"]].to_numpy().tolist()
    assert len(rows) == 100
    assert all(price == round(price, 4) for *_, price in rows)
    assert [list(own.values()) for own in files["evcc"]] == rows
    vario = files["vario"]["prices"]
    assert [[own["start_timestamp"], own["end_timestamp"], own["integrated"][0]["value"]] for own in vario] == rows


def test_they_meet_their_schemas(files, data):
    specs = data.parent / "specs"
    if not specs.is_dir():
        pytest.skip("no folder specs lies beside COSIM_TEST_DATA")
    jsonschema.validate(files["vario"], json.loads((specs / "vse/dynamic_tariff_vse_schema_v1.json").read_text()))
    api, payloads = (
        yaml.safe_load((specs / "openadr" / name).read_text(encoding="utf-8"))
        for name in ("openadr3-3.1.0.yaml", "event-interval-payloads-3.1.0.schema.yaml")
    )
    validator = jsonschema.Draft7Validator(
        {"$ref": "#/components/schemas/eventRequest", "components": api["components"]}
    )
    validator.validate(files["openadr"])
    assert not validator.is_valid(files["openadr"] | {"targets": [{"type": "GROUP"}]})
    for interval in files["openadr"]["intervals"]:
        jsonschema.Draft7Validator(payloads["definitions"]["PRICE"]).validate(interval["payloads"][0]["values"])


@pytest.mark.newest
def test_elaadnls_client_reads_the_event(files):
    models = pytest.importorskip("openadr3_client.oadr310.models.event.event", reason="it needs Python 3.12")
    event, rows = models.NewEvent.model_validate(files["openadr"]), files["csv"]
    assert event.targets == ("group-2",)
    assert [interval.payloads[0].values[0] for interval in event.intervals] == rows.price.tolist()
    starts = pd.Timestamp(event.interval_period.start) + np.arange(100) * pd.Timedelta(event.interval_period.duration)
    assert list(starts) == list(pd.to_datetime(rows.start, utc=True))


def test_grid_prices_are_labelled_so(cli, loads):
    parts = {name: [{"unit": "CHF_kWh", "value": value}] for name, value in (("grid", 0.1), ("integrated", 0.3))}
    hours = pd.date_range("2020-02-01", periods=72, freq="h")
    Path("tariff.csv").write_text(json.dumps({"prices": [{"start_timestamp": str(at)} | parts for at in hours]}))
    for days, flags in (1, "--set tariff.column=grid"), (2, ""):
        export(loads[:days])
        cli(CALL, "--out p.json", flags)
        prices = json.loads(Path("p.json").read_text())["prices"]
        assert np.mean([own["grid"][0]["value"] for own in prices]) == pytest.approx(0.1, abs=0.02)
        assert "integrated" not in prices[0]


def test_a_simulated_runs_readings_and_bills_give_its_groups_prices(cli):
    result = run("staggered", {"staggered.revenue_target": 0.15, "fleet.behaviour": "cheapest-first", "days": 9})
    loads, prices = by_slot(result, "staggered"), group_prices(result, "staggered")
    for day in range(1, 9):
        export(loads[:day])
        billed = f"--billed 2020-02-0{day}={result.daily.bill[day - 1]}" * (day > 1)
        cli(CALL, "--out p.csv --strategy staggered --set staggered.revenue_target=0.15", billed)
        assert published().price.to_numpy() == pytest.approx(prices[day].ravel(), abs=1e-8)

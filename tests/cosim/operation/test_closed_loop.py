"""Daily calls against chargers that are written apart from the product, and know only the site's files.

The loop passes through faults of every kind. Each day on which the true load passed the limit must be named.
"""

import datetime as dt
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cosim.operation.calls import killed

ZONE = "Europe/Berlin"
FIRST = dt.date(2025, 9, 8)
BEFORE, DAYS = 30, 62
FROZEN, ZEROS, NEAR_ZERO, SHORT_SPOT, COPIED, SPIKE, KILLED, MORNING = range(34, 38), 39, 41, 43, 45, 50, 52, 54
REPEATED_HOUR = 48
LIMIT_KW, FEE, GROUPS, CARS = 210, 0.07, 8, 64
CALL = (
    f"price --state state --readings meter.csv --tariff fee.csv --spot spot.csv --site www --strategy predictive "
    f"--set timezone={ZONE} --set slots_per_day=24 --set operator.limit_kw={LIMIT_KW} --set predictive.groups={GROUPS} "
    "--set operator.price_min=0 --set operator.price_max=0.15 --date"
)


def date_of(day):
    return FIRST + dt.timedelta(day)


def at(day, hour=0):
    return pd.Timestamp(dt.datetime.combine(date_of(day), dt.time(hour)), tz=ZONE)


class Street:
    """Homes, and cars that take the cheapest hours between 18:00 and 07:00 at 7 kW."""

    def __init__(self):
        self.rng = np.random.default_rng(0)
        hours = pd.date_range(at(0), at(DAYS + 3), freq="h", inclusive="left")
        shape = 0.03 * np.cos((hours.hour - 18) / 24 * 2 * np.pi)
        self.spot = pd.Series(0.08 + shape + self.rng.normal(0, 0.006, len(hours)), hours).round(4)
        self.base_kw = pd.Series(60 + 600 * shape + self.rng.normal(0, 2, len(hours)), hours)
        self.base_kw[at(35, 19)] = self.base_kw[at(MORNING, 9)] = 260
        self.base_kw[at(SPIKE, 11)] = 900
        self.base_kw.iloc[hours.get_loc(at(REPEATED_HOUR, 1)) + 1] = 300
        self.cars_kw = pd.DataFrame(0.0, hours, range(GROUPS))
        self.fees = pd.DataFrame(FEE, hours, range(GROUPS))

    def fetch(self):
        for group in range(GROUPS):
            rows = json.loads(Path(f"www/evcc/group-{group}-fee.json").read_text())
            self.fees.loc[pd.to_datetime([row["start"] for row in rows], utc=True), group] = [
                row["value"] for row in rows
            ]

    def served_spot(self):
        rows = pd.read_csv("www/csv/group-0.csv")
        return pd.Series(rows.spot_price.to_numpy(), pd.to_datetime(rows.start, utc=True).dt.tz_convert(ZONE))

    def charge_tonight(self, day):
        night = slice(at(day, 18), at(day + 1, 6))
        for car in np.flatnonzero(self.rng.random(CARS) < 0.6):
            price = self.spot[night] + self.fees[car % GROUPS][night]
            self.cars_kw.loc[price.nsmallest(self.rng.integers(1, 4)).index, car % GROUPS] += 7

    @property
    def load_kw(self):
        return self.base_kw + self.cars_kw.sum(axis=1)

    def export(self, day):
        read_kw = self.load_kw[: at(day, 11)].copy()
        read_kw[at(ZEROS) : at(ZEROS, 23)] = 0.0
        read_kw[at(NEAR_ZERO, 4) : at(NEAR_ZERO, 19)] = 0.02
        read_kw.rename_axis("time").rename("load_kw").round(3).to_csv("meter.csv")

    def write_spot(self, until, copied=False):
        prices = self.spot[:until].copy()
        if copied:
            prices.iloc[-24:] = prices.iloc[-48:-24].to_numpy()
        prices.rename_axis("time").rename("price per kWh").to_csv("spot.csv")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork")
def test_no_overload_and_no_fault_goes_unnamed(cli):
    Path("fee.csv").write_text(f"time,price\n00:00,{FEE}\n")
    street = Street()
    told, shown = {}, {}

    def status():
        return json.loads(cli("status --state state --json").out)

    def warnings():
        return " ".join(said for said in status()["warnings"] if not said.startswith("No prices have been written"))

    for day in range(DAYS):
        if day >= BEFORE:
            call = f"{CALL} {date_of(day + 1)}"
            if day not in FROZEN:
                street.export(day)
            if day == SHORT_SPOT:
                street.write_spot(at(day + 1, 12))
                assert "not out yet" in cli(call, code=2).err
            if day == COPIED:
                street.write_spot(at(day + 1, 23), copied=True)
                assert "copy of the day before" in cli(call, code=2).err
            street.write_spot(at(day + 1, 22 if day == SHORT_SPOT else 23))
            if day == KILLED:
                killed(lambda call=call: cli(call), "replace", 1)
                assert "does not hold the prices up to" in warnings()
            told[day] = cli(call).err
            shown[day] = warnings()
            assert "The site" not in shown[day]
            street.fetch()
            served = street.served_spot()[: at(day + 1, 22)]
            assert served.to_numpy() == pytest.approx(street.spot[served.index].to_numpy())
        street.charge_tonight(day)

    assert [day for day in told if "days late" in told[day] and "days late" in shown[day]] == list(FROZEN[1:])
    assert f"{date_of(ZEROS)} is not learnt from" in told[ZEROS + 1]
    assert f"{date_of(NEAR_ZERO)} is not learnt from: it has an outage" in told[NEAR_ZERO + 1]
    assert str(date_of(MORNING)) in shown[MORNING]

    true_kw = street.load_kw[at(BEFORE) : at(DAYS - 1, 11)].drop(street.load_kw[at(ZEROS) : at(ZEROS, 23)].index)
    over = {str(time.date()) for time in true_kw.index[true_kw > LIMIT_KW]}
    assert {str(date_of(day)) for day in (35, REPEATED_HOUR, SPIKE, MORNING)} <= over
    unseen = {str(date_of(NEAR_ZERO))}
    assert over - unseen <= set(re.findall(r"On (\S+) the load was over", " ".join(told.values())))
    named = re.findall(r"The load was over the limit on ([-\d, ]+)", " ".join(shown.values()))
    assert over - unseen <= set(", ".join(named).split(", "))

    found = status()
    assert all(day["peak_kw"] != 0 for day in found["days"])
    assert found["bill"]["is_estimate"] and "is estimated at" in " ".join(cli("status --state state").out.split())
    billed = (street.cars_kw * street.fees).sum(axis=1) + street.base_kw * street.fees.mean(axis=1)
    known = [day for day in found["days"] if day["bill"] is not None and day["date"] != str(date_of(SPIKE))]
    true_bill = sum(billed[day["date"] : day["date"]].sum() for day in known)
    at_mean_prices = sum((street.load_kw * street.fees.mean(axis=1))[day["date"] : day["date"]].sum() for day in known)
    assert sum(day["bill"] for day in known) == pytest.approx(true_bill, rel=0.02)
    assert true_bill < 0.98 * at_mean_prices
    cli("status --state state --check", code=1)

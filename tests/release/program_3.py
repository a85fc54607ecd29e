"""A user's program that uses the names, arguments, commands, flags and keys that version 0.3 added. Never edit it.

It imports no inner module, and runs in an empty folder. `command(*words)` runs `cosim` and returns its output.
"""

import datetime as dt
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import cosim

GRID = Path(__file__).parents[1] / "fixtures" / "v2" / "net.json"
FIRST = dt.date(2024, 1, 8)
FEE = 0.07
# No two hours cost the same, and the cheapest begins at 03:00.
SPOT = (0.1 - 0.05 * np.cos((np.arange(24) - 3.2) * np.pi / 12)).round(4)
TEMPERATURE = np.arange(24) / 4 - 3
SUNSHINE = np.where(abs(np.arange(24) - 12) < 4, 600.0, 0.0)

SMALL = {"slots_per_day": 24, "fleet.size": 8, "staggered.groups": 2, "predictive.groups": 2}
SMALL_FLAGS = " ".join(f"--set {key}={value}" for key, value in SMALL.items())
DATA = {"tariff": "fee.csv", "spot": "spot.csv", "forecasts": {"temperature": "temperature.csv"}}
DATA_FLAGS = "--tariff fee.csv --spot spot.csv --forecast temperature=temperature.csv"
# One car, which needs 8 kWh between 01:00 and 09:00 of every day.
ONE_CAR = {
    "slots_per_day": 24,
    "tariff.prices": [FEE],
    "spot.prices": SPOT.tolist(),
    "fleet.size": 1,
    "fleet.behaviour": "cheapest-first",
    "fleet.arrival_h": 1,
    "fleet.stay_h": 8,
    "fleet.energy_kwh": 8,
    "fleet.energy_variation": 0,
    "fleet.power_kw": 8,
}

KEYS = """
days = 8
slots_per_day = 24
strategies = ["reference", "load-following", "per-kw", "predictive", "least-cost", "time-of-use"]
tariff = { prices = [0.07] }
spot = { profile = "day-ahead" }
base_load = { profile = "household-year", scale = 8 }
operator = { limit_kw = 14, publish_h = 14 }
per_kw = { price = 4.4 }

[fleet]
size = 8
attendance = 0.8
attendance_variation = 0.1
groups.eager = { share = 0.5, behaviour = "cheapest-first", attendance_variation = 0.05 }

[predictive]
risk = 0.1
history_days = 5
per_kw = true
size = 0.02
period_h = 12.0
groups = 2
revenue_target = "same-bill"

[fitted]
responds = true
first_date = 2024-01-08
last_date = 2024-03-08
error_kw = 2.0
usual_day_error_kw = 5.0
"""

CONTROLLER = """
import cosim


class Mine(cosim.Controller):
    def publish(self, day):
        return day.reference_price + day.forecasts["temperature"] / 1000
"""

READING = """
days = 2
slots_per_day = 24
timezone = "Europe/Zurich"
start_date = 2024-01-09
strategies = ["reference"]
tariff = {{ prices = [0.07] }}
fleet = {{ size = 2 }}

[spot]
column = "b"
unit = "EUR/MWh"
{options}

[forecasts.temperature]
column = "c"
{options}
"""
READING_OPTIONS = {
    "series.csv": 'encoding = "cp1250"\ndelimiter = ";"\ndecimal = ","',
    "series.json": 'table = "series"',
    "series.xlsx": 'sheet = "series"',
}
TIME_OPTIONS = """
where = { area = "Plzeň" }
time_column = "until"
stamps = "end"
date_order = "day-first"
swapped_dates = false
timezone = "UTC"
"""


def close(found, expected, within=1e-4):
    return np.allclose(found, expected, rtol=0, atol=within)


def hourly(name, values):
    return pd.DataFrame({"time": pd.date_range(FIRST, periods=len(values), freq="h"), name: values})


def write_load(days):
    hourly("load_kw", 20 + 5 * np.sin(np.arange(24 * days) / 4)).to_csv("load.csv", index=False)


def write_data(days=8):
    shutil.copy(GRID, "net.json")
    Path("fee.csv").write_text(f"time,price\n00:00,{FEE}\n")
    Path("night.csv").write_text("time,price\n00:00,0.04\n12:00,0.1\n")
    hourly("price per kWh", np.tile(SPOT, days)).to_csv("spot.csv", index=False)
    hourly("temperature", np.tile(TEMPERATURE, days)).to_csv("temperature.csv", index=False)
    hourly("sunshine", np.tile(SUNSHINE, days)).to_csv("sunshine.csv", index=False)
    write_load(days)
    arrival = pd.date_range("2024-01-08 07:00", periods=2 * days - 1, freq="12h")
    log = {"arrival": arrival, "departure": arrival + pd.Timedelta("4h"), "energy_kwh": 10}
    pd.DataFrame(log | {"user": np.arange(len(arrival)) % 2}).to_csv("log.csv", index=False)


def read_json(path):
    return json.loads(Path(path).read_text())


def one_car(settings, strategies="reference", days=2, **arguments):
    return cosim.run(settings=ONE_CAR | settings, strategies=strategies, days=days, **arguments)


def figures(result, strategy="reference"):
    return result.summary["strategies"][strategy]


def last_day_kw(result, strategy="reference"):
    return result.slots[result.slots.strategy == strategy].load_kw.to_numpy()[-24:]


class Forewarned(cosim.Controller):
    """Raises the fee by a thousandth for each degree that is forecast."""

    def publish(self, day):
        return day.reference_price + day.forecasts["temperature"] / 1000


class Informed(Forewarned):
    def observe(self, reading, posted):
        assert close(posted.spot_price, SPOT)

    def publish(self, day):
        assert close(day.spot_price, SPOT)
        return super().publish(day)


class Steady(cosim.Controller):
    def publish(self, day):
        return day.reference_price


class Content(cosim.Behaviour):
    """Takes half of what it asked for."""

    def may_leave_uncharged(self):
        return True

    def plan(self, stay, prices, rng, memory):
        assert isinstance(stay, cosim.Stay) and stay.per_kw_price > 0 and stay.month_peak_kw >= 2.5
        return stay.limit_kw / stay.limit_kw.sum() * stay.energy_kwh / stay.slot_hours / 2


class Boiler(cosim.Device):
    """Draws a share of what it may, and counts its plans."""

    power_kw: float = 3.0
    share: float = 1.0

    def plan(self, home, prices, rng, memory):
        assert isinstance(home, cosim.Home) and home.number in (0, 1) and home.weekday == (home.day - 1) % 7
        assert home.slot_hours == 1 and home.hours[0] in (0, 13) and home.hours[-1] == 47 and 0 <= rng.random() < 1
        hour = home.hours.astype(int) % 24
        assert close(prices, SPOT[hour] + FEE, 0.05) and close(home.export_prices, SPOT[hour])
        assert close(home.temperature_c, TEMPERATURE[hour]) and ((home.solar_share > 0) == (SUNSHINE[hour] > 0)).all()
        assert (home.household_kw > 0).all() and home.power_kw == self.power_kw
        assert home.per_kw_price > 0 and home.month_peak_kw >= 2.5
        memory["plans"] = memory.get("plans", 0) + 1
        assert memory["plans"] >= home.day
        return self.share * home.limit_kw[: home.slots]


@cosim.compiled(device=True, debug=True)
def fan(home, prices, rng, memory, power_kw: float = 0.4):
    memory[0] += 1
    assert memory[0] >= home.day
    return home.limit_kw[: home.slots].copy()


def use_the_arguments():
    write_data()
    result = cosim.run(**DATA, controllers={"mine": Informed}, strategies="reference,mine", days=3, settings=SMALL)
    slots = result.slots.query("strategy == 'mine' and day == 3")
    assert close(slots.spot_price, SPOT) and close(slots.price, FEE + TEMPERATURE / 1000)
    day = result.daily.query("strategy == 'mine'").iloc[-1]
    assert day.date == "2024-01-10" and close(day.bill, slots.price @ slots.load_kw)
    assert close([day.spot_cost, day.drivers_spot_cost], SPOT @ slots.load_kw)
    month = figures(result, "mine")["by_month"]["2024-01"]
    assert close(month["bill"], figures(result, "mine")["bill"])

    frames = {"spot": pd.read_csv("spot.csv"), "forecasts": {"temperature": pd.read_csv("temperature.csv")}}
    settings = SMALL | {"forecasts.temperature.noise": 2.0}
    noisy = cosim.run(**DATA | frames, controllers={"mine": Informed}, strategies="mine", days=3, settings=settings)
    assert 0.5 < np.std((noisy.slots.price.to_numpy()[-24:] - FEE) * 1000 - TEMPERATURE) < 4


def use_the_keys():
    Path("keys.toml").write_text(KEYS)
    result = cosim.run("keys.toml", out="keys")
    assert not result.summary["failures"] and len(result.summary["strategies"]) == 6
    days = result.slots.query("strategy == 'reference'").groupby("day")
    assert days.spot_price.mean().nunique() == days.base_kw.mean().nunique() == 8
    assert result.slots.query("strategy == 'load-following'").price.nunique() > 1
    assert figures(result, "least-cost")["highest_peak_kw"] < figures(result)["highest_peak_kw"]
    assert figures(result, "time-of-use")["details"]["periods"]
    assert figures(result, "per-kw")["per_kw_bill"] > 0 < figures(result, "predictive")["per_kw_bill"]
    assert figures(result, "predictive")["fairness"]
    offsets = result.price_groups.query("strategy == 'predictive'")
    assert offsets.group.nunique() == 2 and 0 < offsets.offset.max() <= 0.02

    predictions = cosim.load("keys").predictions
    assert {"strategy", "replicate", "day", "slot", "predicted_kw", "low_kw", "high_kw"} <= set(predictions)
    assert len(predictions) == len(result.predictions) == len(pd.read_csv("keys/predictions.csv")) > 0
    assert predictions.day.min() > 5
    assert predictions.predicted_kw.between(predictions.low_kw, predictions.high_kw).all()
    peak_kw = result.daily.query("strategy == 'predictive'").predicted_peak_kw.iloc[-1]
    assert close(peak_kw, predictions.query("day == 8").predicted_kw.max(), 0.01)
    assert "[fitted]" in Path("keys/scenario.toml").read_text()

    # A car that comes at 18:00 waits for tomorrow only if it knows that tomorrow is cheaper.
    hourly("price per kWh", np.concatenate([SPOT[::-1] + 0.2, SPOT])).to_csv("falling.csv", index=False)
    overnight = {"fleet.arrival_h": 18, "fleet.stay_h": 12, "spot.prices": None, "spot.files": ["falling.csv"]}
    knowing, blind = (one_car(overnight | {"operator.publish_h": hour}).daily.energy_kwh[0] for hour in (13, 24))
    assert close([knowing, blind], [0, 8])
    crowds = [{"fleet.size": 200, "fleet.attendance": 0.5, "fleet.attendance_variation": sd} for sd in (0, 0.4)]
    steady, varying = (one_car(crowd, days=14).daily.asked_kwh.std() for crowd in crowds)
    assert varying > 2 * steady


def use_the_keys_for_reading():
    until = pd.date_range("2024-01-08 01:00", periods=24 * 7, freq="h").strftime("%d/%m/%Y %H:%M")
    columns = {"until": until, "b": np.tile(SPOT * 1000, 7).round(1), "c": np.tile(TEMPERATURE, 7)}
    rows = pd.concat([pd.DataFrame(columns | {"area": "Plzeň"}), pd.DataFrame(columns | {"area": "Brno", "b": 1.5})])
    rows.to_csv("series.csv", index=False, sep=";", decimal=",", encoding="cp1250")
    Path("series.json").write_text(json.dumps({"series": rows.to_dict("records")}))
    rows.to_excel("series.xlsx", sheet_name="series", index=False)
    for name, options in READING_OPTIONS.items():
        text = READING.format(options=f'files = ["{name}"]\n{options}{TIME_OPTIONS}')
        Path("reading.toml").write_text(text, encoding="utf-8")
        result = cosim.run("reading.toml", controllers={"mine": Forewarned}, strategies="mine")
        assert close(result.slots.spot_price[-24:], np.roll(SPOT, 1))
        assert close(result.slots.price[-24:], FEE + np.roll(TEMPERATURE, 1) / 1000)


def use_a_charge_per_kw():
    def charged(settings):
        # The car draws 8 kW from 01:00 to 02:00, on 2 of January's 31 days.
        result = one_car({"fleet.behaviour": "at-once", "tariff.per_kw": True} | settings)
        assert close(result.daily.bill.sum() - result.daily.per_kw_bill.sum(), 16 * FEE)
        return result.daily.per_kw_bill.sum() * 31 / 2

    assert close(charged({"per_kw.price": 4}), 32)
    assert close(charged({"per_kw.price": 4, "per_kw.floor_kw": 10}), 40)
    assert close(charged({"per_kw.price": 4, "per_kw.night_share": 0.5, "per_kw.peaks": 2}), 16)
    half_an_hour = {"slots_per_day": 48, "fleet.power_kw": 16, "per_kw.price": 4}
    assert close([charged(half_an_hour | {"per_kw.minutes": minutes}) for minutes in (30, 60)], [64, 32])
    steps = [{"from_kw": 0, "price": 11}, {"from_kw": 5, "price": 27}, {"from_kw": 10, "price": 37}]
    assert close(charged({"per_kw.steps": steps}), 27)

    settings = {
        "per_kw.price": 4,
        "tariffs.capped.per_kw": True,
        "tariffs.dimmed.dimming": {"kw": 4.2, "start": "00:00", "end": "06:00"},
        "controllers.mine.per_kw": True,
    }
    result = one_car(settings, "reference,capped,dimmed,mine", controllers={"mine": Steady})
    assert close(last_day_kw(result).max(), 8) and close(last_day_kw(result, "dimmed").max(), 4.2)
    for name in "capped", "mine":
        assert figures(result, name)["per_kw_bill"] > 0 and last_day_kw(result, name).max() < 8


def use_the_behaviours():
    for behaviour in "cheapest-first", "cheapest-block":
        flat = {"fleet.behaviour": behaviour, "spot.prices": [0.1]}
        early, late = (last_day_kw(one_car(flat | {"fleet.parameters.ties": ties})) for ties in ("early", "late"))
        assert (early.argmax(), late.argmax()) == (1, 8)
        # The cheapest half hour lies in a dear hour.
        prices = [0.1] * 4 + [0.01, 0.3] + [0.05] * 2 + [0.1] * 40
        halves = {"fleet.behaviour": behaviour, "slots_per_day": 48, "spot.prices": prices, "fleet.energy_kwh": 4}
        assert one_car(halves).slots.load_kw.argmax() == 4
        assert one_car(halves | {"fleet.parameters.minutes": 60}).slots.load_kw.argmax() == 6

    def unmet_kwh(**parameters):
        settings = {"fleet.behaviour": "price-limit", "fleet.parameters": {"spread": 0.0} | parameters}
        return figures(one_car(settings))["unmet_kwh"]

    assert close([unmet_kwh(limit=0.2), unmet_kwh(limit=0.1), unmet_kwh(limit=0.1, top_up=True)], [0, 16, 0])
    mine = {"fleet.behaviour": Content, "per_kw.price": 4, "per_kw.floor_kw": 2.5, "tariff.per_kw": True}
    assert close(figures(one_car(mine))["unmet_kwh"], 8)


def run_devices(behaviour, parameters, settings=None, strategies="reference"):
    fleet = {"fleet.size": 2, "fleet.behaviour": behaviour, "fleet.parameters": parameters, "slots_per_day": 24}
    data = DATA | {"forecasts": DATA["forecasts"] | {"sunshine": "sunshine.csv"}}
    return cosim.run(**data, strategies=strategies, days=2, settings=fleet | (settings or {}))


def use_the_built_in_devices():
    write_data()
    pump = {"power_kw": 4.0, "heat_loss_kw_per_k": 0.2, "heating_limit_c": 15.0, "hot_water_kwh": 10.0}
    pump |= {"tank_kwh": 5.0, "comfort_band_k": 0.5, "building_kwh_per_k": 6.0, "flow_c": 45.0}
    pump |= {"carnot_share": 0.45, "storing_loss": 0.1, "spread": 0.0}
    warm, cold = (run_devices("heat-pump", pump | {"power_kw": kw}) for kw in (4.0, 0.2))
    assert close(warm.daily.cold_degree_hours, 0) and 0 < warm.daily.peak_kw.max() <= 8.001
    assert figures(cold)["cold_degree_hours"] > 0

    battery = {"power_kw": 3.0, "battery_kwh": 8.0, "round_trip_efficiency": 0.9, "solar_kw": 10.0, "sells": True}
    sunny = run_devices("home-battery", battery | {"in_base_load": "nothing", "spread": 0.0})
    assert sunny.daily.export_peak_kw.max() > 0
    assert sunny.daily.bought_kwh.sum() > sunny.daily.energy_kwh.sum() and sunny.daily.bought_spot_cost.sum() > 0
    for held in "auto", "home", "home-and-roof":
        idle = battery | {"battery_kwh": 0.0, "sells": False, "in_base_load": held}
        result = run_devices("home-battery", idle, {"base_load.load_kw": [50.0]})
        assert close(result.daily.feeder_kwh, 1200) == (held == "home-and-roof")

    sizes = {f"fleet.groups.{name}.size": 2 for name in ("cars", "heat-pumps", "batteries")}
    winter = figures(cosim.run("winter", strategies="reference", days=2, settings=sizes | {"slots_per_day": 24}))
    for key in "highest_peak_share_by_fleet_group", "price_paid_by_fleet_group":
        assert {"cars", "heat-pumps", "batteries"} <= set(winter[key])


def use_devices_of_my_own():
    write_data()
    settings = {"per_kw.price": 4, "per_kw.floor_kw": 2.5, "tariff.per_kw": True, "base_load.load_kw": [10.0]}
    settings |= {"tariffs.dimmed.dimming": {"kw": 1.0, "start": "17:00", "end": "19:00"}}
    result = run_devices(Boiler, {"power_kw": 4.0, "share": 0.5}, settings, "reference,dimmed")
    assert close(last_day_kw(result), 14) and close(last_day_kw(result, "dimmed")[16:20], [14, 11, 11, 14])
    assert close(run_devices(fan, {"power_kw": 0.5}).slots.load_kw, 1)


def use_the_model():
    write_data()
    model = cosim.FeederModel(None, "reference", **DATA, days=3, **SMALL)
    model.step()
    assert close(model.spot_price, SPOT) and close(model.prices, FEE)
    model.prices = np.full(24, 0.02)
    ev = next(ev for ev in model.agents if ev.stay is not None)
    assert close(ev.prices[:24], SPOT + 0.02)
    model = cosim.FeederModel(None, "reference", **DATA, days=2, **SMALL | {"fleet.behaviour": fan}, per_agent=True)
    model.step()
    assert len(model.agents) == 8 and close(model.agents[0].load_kw, 0.4)


def use_the_environment():
    write_data()
    days = []

    def reward(day):
        days.append(day)
        return -day.peak_kw

    env = cosim.FeederEnv(**DATA, days=2, settings=SMALL, reward=reward, render_mode=None)
    observation, _ = env.reset(seed=0)
    assert close(observation, np.concatenate([np.zeros(24), SPOT, TEMPERATURE]))
    env.step(np.full(24, 0.05))
    env.step(np.full(24, 0.09))
    assert close(days[0].prices, FEE) and close(days[1].prices, 0.05) and close(days[1].spot_price, SPOT)


def use_the_commands(command):
    write_data()
    assert {"street", "winter"} <= set(command("scenarios").split())
    command("new study")
    assert Path("study/device.py").exists()
    given = f"{DATA_FLAGS} --strategy reference --days 2 {SMALL_FLAGS}"
    command("run overnight", given, "--out a")
    assert close(pd.read_csv("a/slots.csv").spot_price, np.tile(SPOT, 2))
    assert "temperature.csv" in Path("a/scenario.toml").read_text()
    command(f"run street --strategy reference --days 2 {SMALL_FLAGS} --out street")
    assert read_json("street/summary.json")["limit_kw"] == 460
    command("run street --strategy reference --days 2", SMALL_FLAGS, "--set operator.limit_kw=none --out free")
    assert read_json("free/summary.json").get("limit_kw") is None
    command("run street --strategy reference --days 2", SMALL_FLAGS, "--set fleet.arrival_h.mean=16 --out early")
    arrival_h = tomllib.loads(Path("early/scenario.toml").read_text())["fleet"]["arrival_h"]
    assert (arrival_h["mean"], arrival_h["sd"]) == (16, 2)


def use_daily_operation(command):
    write_data(days=32)
    price = f"price --state state --readings load.csv {DATA_FLAGS} --site www"
    settings = (
        "--set timezone=Europe/Zurich --set slots_per_day=24 --set predictive.groups=2 --set operator.limit_kw=24"
    )
    write_load(28)
    command(price, settings, "--strategy predictive --out p.csv")
    listed = pd.read_csv("p.csv").query("group == 1")
    assert close(listed.spot_price, SPOT) and close(listed.total_price, listed.price + SPOT)

    def values(path):
        return [rate["value"] for rate in read_json(path)][-24:]

    assert close(values("www/evcc/group-1.json"), listed.total_price)
    assert close(values("www/evcc/group-1-fee.json"), listed.price)
    served = pd.read_csv("www/csv/group-1.csv")
    assert len(served) == 48 and {"start", "end", "price", "spot_price", "total_price"} <= set(served)
    command(price, "--format evcc --out fee.json")
    command(price, "--format evcc --out sum.json --set publish.include_spot=true")
    assert close(np.subtract(values("sum-group-1.json"), values("fee-group-1.json")), SPOT)
    assert read_json("sum-group-1.json")[0]["holds"] != read_json("fee-group-1.json")[0]["holds"]
    command(price, "--format vario --out vario.json")
    first = read_json("vario-group-1.json")["prices"][0]
    fee, spot, total = (first[name][0]["value"] for name in ("grid", "electricity", "integrated"))
    assert close([fee, spot, total], listed[["price", "spot_price", "total_price"]].iloc[0])
    paths = {file["path"] for file in read_json("www/index.json")["files"]}
    assert {"evcc/group-0.json", "evcc/group-0-fee.json", "csv/group-0.csv", "vario/group-0.json"} <= paths
    assert all(Path("www", path).exists() for path in paths)

    write_load(29)
    command(price)
    status = json.loads(command("status --state state --json"))
    assert status["strategy"] == "predictive" and status["retreating"] is False
    assert status["predictions"] and len(status["expected"]) == 1
    load_kw = pd.read_csv("load.csv").load_kw[-24:]
    assert close(status["bill"]["spot_cost"], SPOT @ load_kw)
    assert close([status["bill"]["at_tariff"], status["days"][-1]["bill_at_tariff"]], FEE * load_kw.sum())

    Path("mine.py").write_text(CONTROLLER)
    mine = "--set controllers.mine.controller=mine.py:Mine --strategy mine --out mine.csv"
    command("price --state mine --readings load.csv", DATA_FLAGS, settings, mine)
    assert close(pd.read_csv("mine.csv").price, FEE + TEMPERATURE / 1000)


def use_sweep(command):
    write_data()
    given = DATA | {"base_load": "load.csv", "grid": "net.json", "candidates": ["night.csv"], "strategies": "night"}
    given |= {"days": 2, "seed": 3, "settings": {"slots_per_day": 24}, "vary": {"fleet.size": [2, 8]}, "seeds": 2}
    table = cosim.sweep("overnight", **given, out="s", engine="local", ray_address=None, shards=1)
    assert sorted(zip(table["fleet.size"], table.seed, strict=True)) == [(2, 3), (2, 4), (8, 3), (8, 4)]
    assert (table.strategy == "night").all() and close(table.spot_cost, pd.read_csv("s/sweep.csv").spot_cost)
    Path("s/sweep.csv").unlink()
    assert close(cosim.sweep("overnight", **given, out="s", resume=True, shards=1).bill, table.bill)
    given = {"sessions": "log.csv", "strategies": "flat", "vary": {"slots_per_day": [24]}, "shards": 1}
    assert close(cosim.sweep(**given, **DATA, out="s", overwrite=True).asked_kwh, 150)

    flags = f"overnight {DATA_FLAGS} --strategy reference --days 2 {SMALL_FLAGS}"
    command("run", flags, "--out one")
    command("sweep", flags, "--seeds 2 --shards 1 --out two")
    assert close(pd.read_csv("two/sweep.csv").spot_cost[0], pd.read_csv("one/daily.csv").spot_cost.sum())


def use_hosting(command):
    write_data(days=36)
    given = DATA | {"base_load": "load.csv", "candidates": ["night.csv"], "strategies": "night", "days": 34}
    given |= {"share": 0.25, "seeds": 1, "seed": 1, "engine": "local", "ray_address": None, "shards": 1}
    row = cosim.hosting("overnight", **given, grid="net.json", settings=SMALL, what_if=False, out="h").iloc[0]
    assert row.strategy == "night" and row.lowest_evs == row.evs == row.median_evs == row.highest_evs > 0
    assert close(row.times_today, row.evs / 8, 1e-3) and row.binds and pd.read_csv("h/hosting.csv").evs[0] == row.evs
    assert read_json("h/hosting.json")["format_version"] >= 1

    settings = {"slots_per_day": 24, "operator.limit_kw": 60}
    table = cosim.hosting(**given, sessions="log.csv", settings=settings, what_if=True, out="h", overwrite=True)
    row = table.iloc[0]
    assert 0 < row.lowest_cars <= row.cars and row.lowest_drivers
    assert row.lowest_evs == min(row.evs, table.filter(like="evs_if_").min(axis=None))

    flags = f"hosting overnight {DATA_FLAGS} {SMALL_FLAGS} --set operator.limit_kw=30 --strategy reference --days 34"
    command(flags, "--seeds 1 --shards 1 --what-if --out all")
    command(flags, "--seeds 1 --shards 1 --no-what-if --out stated")
    everyone, stated = pd.read_csv("all/hosting.csv"), pd.read_csv("stated/hosting.csv")
    assert "evs_if_eager" in everyone and "evs_if_eager" not in stated and everyone.evs[0] == stated.evs[0]


def use_fit(command):
    write_data(days=42)
    settings = {"slots_per_day": 24, "start_date": FIRST, "fleet.size": 100, "base_load.scale": 50}
    slots = cosim.run("street", strategies="reference", days=42, settings=settings).slots
    meter = hourly("load_kw", slots.load_kw.to_numpy())
    hourly("price per kWh", slots.spot_price.to_numpy()).to_csv("spot.csv", index=False)
    fit = cosim.fit(meter, **DATA, settings={"operator.limit_kw": 150}, out="mine")
    assert isinstance(fit, cosim.Fit) and fit.responds and fit.folder == Path("mine")
    summary = read_json("mine/fit.json")
    assert summary["responds"] and summary["format_version"] >= 1 and Path("mine/report.html").exists()
    assert fit.summary["error_kw"] == summary["error_kw"] < summary["usual_day_error_kw"]
    assert len(summary["groups"]) == len(fit.groups) > 0 and summary["fleet_size"] > 0 < summary["growth"]
    assert all(summary[key] for key in ("test", "mean_day", "moved_from_h", "moved_to_h", "daily_peak_kw", "reading"))
    assert all(isinstance(summary[key], list) for key in ("warnings", "input_warnings", "notes"))
    assert {"behaviour", "arrival_h", "departure_h", "energy_kwh", "weekday_stays"} <= set(fit.groups)
    assert {"peak_kw", "predicted_peak_kw", "scenario_peak_kw", "relative_size"} <= set(fit.daily)
    assert {"load_kw", "predicted_kw", "base_kw", "responding_kw"} <= set(fit.slots)
    assert close(fit.daily.peak_kw.max(), meter.load_kw.max(), 0.01) and len(fit.slots) == 24 * len(fit.daily)
    for name in "responding_kw", "moved_kw":
        assert (
            len(fit.hours) == 24 and fit.hours[name].between(fit.hours[f"low_{name}"], fit.hours[f"high_{name}"]).all()
        )
    assert cosim.run(fit.folder, strategies="reference", days=2).summary["limit_kw"] == 150

    command("fit --readings load.csv", DATA_FLAGS, "--set operator.limit_kw=60 --set days=35 --out deaf")
    assert read_json("deaf/fit.json")["responds"] is False
    command("run deaf --strategy reference --days 2 --out run")
    assert read_json("run/summary.json")["limit_kw"] == 60

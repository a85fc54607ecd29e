"""Short runs of every scenario and strategy of the first release.

`python -m tests.release.runs FILE`, with commit 50dab9d on the path, wrote fixtures/v1/numbers.csv.
"""

import sys

import pandas as pd

import cosim
from tests.samples import HOMES, made_up_log

COLUMNS = ["strategy", "replicate", "day", "peak_kw", "energy_kwh", "unmet_kwh", "bill", "drivers_bill"]

_USUAL = {"strategies": "reference,flat,uncontrolled,ofo,levelling", "days": 10, "ofo.history_days": 20}
_SCENARIOS = ("faulty-meter", "overnight", "paper", "participation", "scaling", "vehicle-to-grid", "weekends")
_BEHAVIOURS = ("at-once", "timer", "cheapest-first", "yesterday", "some-days", "early", "vehicle-to-grid")
_SMALL = _USUAL | {"fleet.size": 30}

RUNS = {
    **{name: (name, _USUAL) for name in _SCENARIOS},
    "water-heaters": ("water-heaters", {"days": 3, "fleet.size": 5}),
    "smooth": ("paper", _SMALL | {"strategies": "ofo-smooth,mpec-smooth"}),
    "yardsticks": ("paper", _SMALL | {"strategies": "optimal,hindsight,direct"}),
    "mpec": ("paper", {"strategies": "mpec", "days": 2, "fleet.size": 5, "slots_per_day": 24}),
    "replicates": ("paper", _SMALL | {"strategies": "ofo", "replicates": 2, "seed": 3}),
    "preset": ("paper", _SMALL | {"strategies": "ofo", "ofo.preset": "paper", "ofo.history_days": 120}),
    "capacity": ("paper", _SMALL | {"strategies": "levelling", "levelling.mode": "capacity", "operator.limit_kw": 50}),
    "behaviours": (
        "paper",
        _SMALL | HOMES | {f"fleet.groups.{name}": {"share": 0.125, "behaviour": name} for name in _BEHAVIOURS},
    ),
    "log": (None, _USUAL | {"tariff.profile": "vario-like"}),
}


def numbers(name):
    scenario, settings = RUNS[name]
    return cosim.run(scenario, settings=settings, sessions=None if scenario else made_up_log()).daily[COLUMNS]


if __name__ == "__main__":
    pd.concat({name: numbers(name) for name in RUNS}, names=["run"]).droplevel(1).to_csv(sys.argv[1])

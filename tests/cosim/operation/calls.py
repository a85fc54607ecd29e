import json
import os

import numpy as np
import pandas as pd

CALL = "price --state state --readings meter.csv --tariff tariff.csv --set timezone=Europe/Zurich"
HOURLY = f"{CALL} --set slots_per_day=24"


def export(load_kw, start="2020-02-01"):
    times = pd.date_range(start, periods=np.size(load_kw), freq="15min")
    pd.DataFrame({"time": times, "load_kw": np.ravel(load_kw)}).dropna().to_csv("meter.csv", index=False)


def hourly(name, column, values, start="2020-02-01"):
    times = pd.date_range(start, periods=np.size(values), freq="h")
    pd.DataFrame({"time": times, column: np.ravel(values)}).dropna().to_csv(name, index=False)


def status(cli):
    return json.loads(cli("status --state state --json").out)


def published(name="p.csv"):
    return pd.read_csv(name, dtype=str).astype({"price": float})


def between(first, last, value):
    return lambda day: np.where((np.arange(96) >= first) & (np.arange(96) < last), value, day)


def killed(call, step, survives):
    """Makes the call in a process that dies at that use of that function of `os`."""
    if not (child := os.fork()):
        real, calls = getattr(os, step), iter(range(9))
        setattr(os, step, lambda *given: real(*given) if next(calls) < survives else os.kill(os.getpid(), 9))
        try:
            call()
        finally:
            os._exit(0)
    assert os.waitpid(child, 0)[1] == 9

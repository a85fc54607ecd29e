"""What cheapest-first costs when an author writes it, and how fast the Gymnasium environment steps."""

from typing import Any

import numpy as np

import cosim
from benchmarks.fleets import HOMES, WORKPLACE, one_day, prepared
from benchmarks.reporting import best_of, print_table

_EVS = 20_000


def _fill(stay: Any, order: np.ndarray) -> np.ndarray:
    """Charge at full power in the slots of `order` until the energy is in."""
    load = np.zeros(len(stay.limit_kw))
    left = stay.energy_kwh / stay.slot_hours
    for slot in order:
        if stay.limit_kw[slot] > 0:
            load[slot] = min(left, stay.limit_kw[slot])
            left -= load[slot]
            if left <= 0:
                break
    return load


@cosim.compiled
def cheapest(stay: Any, prices: np.ndarray, rng: Any, memory: Any) -> np.ndarray:
    """Take the cheapest slots, in the order that all EVs share."""
    return _fill(stay, stay.by_price)


@cosim.compiled
def sorting(stay: Any, prices: np.ndarray, rng: Any, memory: Any) -> np.ndarray:
    """Take the cheapest slots, and sort them for each EV."""
    window = np.flatnonzero(stay.limit_kw)
    return _fill(stay, window[np.argsort(prices[window], kind="mergesort")])


class InPython(cosim.Behaviour):
    """Takes the cheapest slots, in plain Python."""

    def plan(self, stay: cosim.Stay, prices: np.ndarray, rng: Any, memory: Any) -> np.ndarray:
        window = np.flatnonzero(stay.limit_kw)
        return _fill(stay, window[np.argsort(prices[window], kind="stable")])


_FORMS = {
    "built in": "cheapest-first",
    "`cosim.compiled`, with `stay.by_price`": f"{__name__}:cheapest",
    "`cosim.compiled`, sorting for each EV": f"{__name__}:sorting",
    "`plan` in Python": f"{__name__}:InPython",
}


def environment() -> None:
    """Time a step of the environment against the fleet's day alone."""
    env = cosim.FeederEnv("paper")
    action = env.reset(seed=0)[1]["reference_price"]

    def episode() -> None:
        env.reset()
        while not env.step(action)[3]:
            pass

    step_s, day_s = best_of(10, episode, one_day(prepared(336)))
    step_s /= 121
    print_table(
        ["336 EVs", "steps a second", "over the fleet's day"],
        [["`FeederEnv`", f"{1 / step_s:,.0f}", f"{step_s / day_s:.1f} ×"]],
    )


def main() -> None:
    """Time each way of writing the behaviour against the built-in one, and then the environment."""
    times = [
        best_of(5, *(one_day(prepared(_EVS, fleet | {"fleet.behaviour": form})) for form in _FORMS.values()))
        for fleet in (WORKPLACE, HOMES)
    ]
    rows = [[name, *(f"{spent[row] / spent[0]:.1f} ×" for spent in times)] for row, name in enumerate(_FORMS)]
    print_table(["cheapest-first", "workplace", "homes"], rows)
    environment()


if __name__ == "__main__":
    main()

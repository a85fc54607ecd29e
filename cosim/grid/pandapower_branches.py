"""pandapower's lines and transformers as π equivalents, by the equations of its manual."""

from typing import NamedTuple

import numpy as np

from cosim.grid.network import rating
from cosim.grid.pandapower_tables import ElementTable
from cosim.system.arrays import Floats


class Equivalent(NamedTuple):
    """Ohms and siemens are as seen from the branch's second bus."""

    impedance: np.ndarray
    admittance: np.ndarray
    ratio: np.ndarray
    """Complex, and 1 where it is that of the buses' rated voltages."""
    rated_from_a: Floats
    rated_to_a: Floats


def of_lines(line: ElementTable, frequency_hz: float, from_kv: Floats, to_kv: Floats) -> Equivalent:
    km, parallel, seen = line.positive("length_km"), line.positive("parallel", 1), (to_kv / from_kv) ** 2
    impedance = (line.numbers("r_ohm_per_km") + 1j * line.numbers("x_ohm_per_km")) * km / parallel
    line.refuse(impedance == 0, "it has no impedance", "Give it one, or make it a switch")
    per_km = line.numbers("g_us_per_km", 0) * 1e-6 + 2e-9j * np.pi * frequency_hz * line.numbers("c_nf_per_km", 0)
    rated_a = rating(1000 * line.numbers("max_i_ka", 0) * line.positive("df", 1) * parallel)
    return Equivalent(impedance * seen, per_km * km * parallel / seen, np.ones(len(line), complex), rated_a, rated_a)


def of_switches(switch: ElementTable) -> Equivalent:
    """pandapower gives a switch's impedance twice as much resistance as reactance."""
    impedance, rated_a = switch.numbers("z_ohm", 0) * (2 + 1j) / 5**0.5, rating(1000 * switch.numbers("in_ka", 0))
    return Equivalent(impedance, 0 * impedance, np.ones(len(switch), complex), rated_a, rated_a)


def _taps(trafo: ElementTable) -> np.ndarray:
    """The complex factor on the tapped side's voltage. Since pandapower 3, a tap without a type has no effect."""
    changer = trafo.cells("tap_changer_type")
    if "tap_changer_type" not in trafo.columns:
        changer = np.where(trafo.flags("tap_phase_shifter", False), "Ideal", "Ratio")
    by_table = trafo.flags("tap_dependency_table", False) | trafo.flags("tap_dependent_impedance", False)
    second = trafo.numbers("tap2_pos", np.nan) - trafo.numbers("tap2_neutral", np.nan)
    trafo.refuse(
        (by_table | (changer == "Tabular") | (np.abs(second) > 0)) & trafo.flags("in_service", True),
        "taps by table and second tap changers are not supported",
        "Put the tap's effect into vn_hv_kv and vk_percent",
    )
    steps = np.nan_to_num(trafo.numbers("tap_pos", np.nan) - trafo.numbers("tap_neutral", np.nan))
    size, angle = steps * trafo.numbers("tap_step_percent", 0) / 100, np.radians(trafo.numbers("tap_step_degree", 0))
    turn = np.where(angle != 0, steps * angle, 2 * np.arcsin(np.clip(size / 2, -1, 1)))
    in_ratio = (changer == "Ratio") | (changer == "Symmetrical")
    return np.select([in_ratio, changer == "Ideal"], [1 + size * np.exp(1j * angle), np.exp(1j * turn)], 1)


def of_transformers(trafo: ElementTable, upper_kv: Floats, lower_kv: Floats) -> Equivalent:
    """From the T model, with half of the leakage on each side."""
    tap, side, mva = _taps(trafo), trafo.cells("tap_side"), trafo.positive("sn_mva")
    rated_kv = trafo.positive("vn_hv_kv"), trafo.positive("vn_lv_kv")
    upper, lower = (kv * np.where(side == name, tap, 1) for kv, name in zip(rated_kv, ("hv", "lv"), strict=True))
    parallel, short, copper = trafo.positive("parallel", 1), trafo.positive("vk_percent"), trafo.numbers("vkr_percent")
    trafo.refuse(copper > short, "vkr_percent is above vk_percent")
    base_ohm, iron = np.abs(lower) ** 2 / mva / parallel, trafo.numbers("pfe_kw", 0) / 1000 / mva
    leakage = (copper + 1j * np.sqrt(short**2 - copper**2)) / 100 * base_ohm
    core = (iron - 1j * np.sqrt(np.maximum((trafo.numbers("i0_percent", 0) / 100) ** 2 - iron**2, 0))) / base_ohm
    ratio = upper / lower * lower_kv / upper_kv * np.exp(1j * np.radians(trafo.numbers("shift_degree", 0)))
    to_pi, rated_kva = 1 + leakage * core / 4, 1000 * mva * parallel * trafo.positive("df", 1)
    return Equivalent(leakage * to_pi, core / to_pi, ratio, *(rated_kva / (3**0.5 * kv) for kv in rated_kv))

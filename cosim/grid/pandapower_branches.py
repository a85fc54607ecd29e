"""pandapower's lines, switches and transformers as π equivalents, by the equations of its manual."""

from typing import NamedTuple

import numpy as np

from cosim.grid.network import rating
from cosim.grid.pandapower_options import PowerFlowOptions
from cosim.grid.pandapower_tables import ElementTable
from cosim.system.arrays import Floats

# A line's resistance is stated for this temperature.
STATED_AT_CELSIUS = 20.0
# pandapower's rise in resistance per kelvin for a table without the column `alpha`.
_USUAL_ALPHA = 0.004


class Equivalent(NamedTuple):
    """Columns of π equivalents. Ohms and siemens are complex, and as seen from each branch's second bus."""

    impedance_ohm: np.ndarray
    admittance_s: np.ndarray
    ratio: np.ndarray
    """Complex, and 1 where it is that of the buses' rated voltages."""
    rated_from_a: Floats
    rated_to_a: Floats


def _warming(line: ElementTable) -> Floats:
    """Return the factor on each line's resistance at its temperature T: 1 + α (T − 20 °C)."""
    celsius = line.numbers("temperature_degree_celsius", np.nan)
    line.refuse(
        np.isnan(celsius) & line.in_service(),
        "temperature_degree_celsius is missing, and the file's option consider_line_temperature needs it",
    )
    alpha = line.numbers("alpha", 0 if "alpha" in line.columns else _USUAL_ALPHA)
    factor = 1 + alpha * np.nan_to_num(celsius - STATED_AT_CELSIUS)
    line.refuse(factor <= 0, "its temperature and alpha leave it no resistance")
    return factor


def of_lines(
    line: ElementTable, frequency_hz: float, from_kv: Floats, to_kv: Floats, options: PowerFlowOptions
) -> Equivalent:
    """Return the equivalents of the lines, given the rated voltages of the buses at their ends."""
    length_km = line.positive("length_km")
    parallel = line.positive("parallel", 1)
    r_ohm_per_km = line.numbers("r_ohm_per_km")
    if options.consider_line_temperature:
        r_ohm_per_km = r_ohm_per_km * _warming(line)
    impedance_ohm = (r_ohm_per_km + 1j * line.numbers("x_ohm_per_km")) * length_km / parallel
    line.refuse(impedance_ohm == 0, "it has no impedance", "Give it one, or make it a switch")
    conductance_s_per_km = line.numbers("g_us_per_km", 0) * 1e-6
    susceptance_s_per_km = 2e-9 * np.pi * frequency_hz * line.numbers("c_nf_per_km", 0)
    admittance_s = (conductance_s_per_km + 1j * susceptance_s_per_km) * length_km * parallel
    rated_a = rating(1000 * line.numbers("max_i_ka", 0) * line.positive("df", 1) * parallel)
    to_second_bus = (to_kv / from_kv) ** 2
    ratio = np.ones(len(line), complex)
    return Equivalent(impedance_ohm * to_second_bus, admittance_s / to_second_bus, ratio, rated_a, rated_a)


def of_switches(switch: ElementTable, options: PowerFlowOptions) -> Equivalent:
    """Return the equivalents of the switches, whose impedance is split by the option `switch_rx_ratio`."""
    rx_ratio = options.switch_rx_ratio
    impedance_ohm = switch.numbers("z_ohm", 0) * (rx_ratio + 1j) / (rx_ratio**2 + 1) ** 0.5
    rated_a = rating(1000 * switch.numbers("in_ka", 0))
    return Equivalent(impedance_ohm, np.zeros(len(switch), complex), np.ones(len(switch), complex), rated_a, rated_a)


def _tap_factor(trafo: ElementTable) -> np.ndarray:
    """Return the complex factor on the tapped side's voltage. Since pandapower 3, a tap without a type has none."""
    changer = trafo.cells("tap_changer_type")
    if "tap_changer_type" not in trafo.columns:
        changer = np.where(trafo.flags("tap_phase_shifter", False), "Ideal", "Ratio")
    by_table = trafo.flags("tap_dependency_table", False) | trafo.flags("tap_dependent_impedance", False)
    second_changer_steps = trafo.numbers("tap2_pos", np.nan) - trafo.numbers("tap2_neutral", np.nan)
    trafo.refuse(
        (by_table | (changer == "Tabular") | (np.abs(second_changer_steps) > 0)) & trafo.in_service(),
        "taps by table and second tap changers are not supported",
        "Put the tap's effect into vn_hv_kv and vk_percent",
    )
    steps = np.nan_to_num(trafo.numbers("tap_pos", np.nan) - trafo.numbers("tap_neutral", np.nan))
    added_pu = steps * trafo.numbers("tap_step_percent", 0) / 100
    step_angle = np.radians(trafo.numbers("tap_step_degree", 0))
    ideal_angle = np.where(step_angle != 0, steps * step_angle, 2 * np.arcsin(np.clip(added_pu / 2, -1, 1)))
    changes_ratio = (changer == "Ratio") | (changer == "Symmetrical")
    factors = [1 + added_pu * np.exp(1j * step_angle), np.exp(1j * ideal_angle)]
    return np.select([changes_ratio, changer == "Ideal"], factors, 1)


def of_transformers(trafo: ElementTable, hv_bus_kv: Floats, lv_bus_kv: Floats, options: PowerFlowOptions) -> Equivalent:
    """Return the equivalents of the transformers. The T model has half of the leakage on each side."""
    tap_factor = _tap_factor(trafo)
    tap_side = trafo.cells("tap_side")
    rated_mva = trafo.positive("sn_mva")
    rated_hv_kv = trafo.positive("vn_hv_kv")
    rated_lv_kv = trafo.positive("vn_lv_kv")
    tapped_hv_kv = rated_hv_kv * np.where(tap_side == "hv", tap_factor, 1)
    tapped_lv_kv = rated_lv_kv * np.where(tap_side == "lv", tap_factor, 1)
    shift = np.exp(1j * np.radians(trafo.numbers("shift_degree", 0)))
    ratio = tapped_hv_kv / tapped_lv_kv * lv_bus_kv / hv_bus_kv * shift

    parallel = trafo.positive("parallel", 1)
    base_ohm = np.abs(tapped_lv_kv) ** 2 / rated_mva / parallel
    vk_percent = trafo.positive("vk_percent")
    vkr_percent = trafo.numbers("vkr_percent")
    trafo.refuse(vkr_percent > vk_percent, "vkr_percent is above vk_percent")
    leakage_ohm = (vkr_percent + 1j * np.sqrt(vk_percent**2 - vkr_percent**2)) / 100 * base_ohm
    iron_loss_pu = trafo.numbers("pfe_kw", 0) / 1000 / rated_mva
    idle_current_pu = trafo.numbers("i0_percent", 0) / 100
    core_s = (iron_loss_pu - 1j * np.sqrt(np.maximum(idle_current_pu**2 - iron_loss_pu**2, 0))) / base_ohm
    t_to_pi = 1 + leakage_ohm * core_s / 4 if options.trafo_model == "t" else 1

    rated_kva = 1000 * rated_mva * parallel * trafo.positive("df", 1)
    rated_hv_a = rated_kva / (3**0.5 * rated_hv_kv)
    rated_lv_a = rated_kva / (3**0.5 * rated_lv_kv)
    return Equivalent(leakage_ohm * t_to_pi, core_s / t_to_pi, ratio, rated_hv_a, rated_lv_a)

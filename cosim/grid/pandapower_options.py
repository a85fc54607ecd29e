"""What a pandapower file says about itself: its version, and the options of its power flow."""

from dataclasses import dataclass
from typing import Any

from cosim.grid.network import GridFault

# Version 1 states powers in kW with other signs and column names.
_OLDEST_VERSION = 2
_NEWEST_VERSION = 3
# These only steer pandapower's search for the solution, or concern elements that are refused.
_WITHOUT_EFFECT = (
    "algorithm",
    "check_connectivity",
    "copy_constraints_to_ppc",
    "delta",
    "delta_q",
    "init",
    "init_results",
    "init_va_degree",
    "init_vm_pu",
    "lightsim2grid",
    "max_iteration",
    "numba",
    "only_v_results",
    "permc_spec",
    "recycle",
    "tdpf_delay_s",
    "tdpf_update_r_theta",
    "tolerance_mva",
    "trafo3w_losses",
    "use_umfpack",
    "v_debug",
)
# The power flow always behaves as pandapower's does with these values.
_FIXED = {
    "ac": True,
    "calculate_voltage_angles": True,
    "distributed_slack": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "mode": "pf",
    "neglect_open_switch_branches": False,
    "run_control": False,
    "tdpf": False,
    "trafo_loading": "current",
}
_FOLLOWED = ("consider_line_temperature", "switch_rx_ratio", "trafo_model", "voltage_depend_loads")


@dataclass(frozen=True)
class PowerFlowOptions:
    """The options in a file's `user_pf_options`, under pandapower's names and with its defaults."""

    consider_line_temperature: bool
    switch_rx_ratio: float
    trafo_model: str
    voltage_depend_loads: bool
    notes: list[str]
    warnings: list[str]


def power_flow_options(net: dict[str, Any]) -> PowerFlowOptions:
    """Read the file's options, and word which of them are followed and which are not."""
    stated = net.get("user_pf_options") or {}
    followed = []
    unused = []
    for name, value in stated.items():
        if name in _FOLLOWED:
            followed.append(f"{name}={value}")
        elif name not in _WITHOUT_EFFECT and (name not in _FIXED or value != _FIXED[name]):
            unused.append(f"{name}={value}")
    notes = []
    if followed:
        notes.append(f"The file's power-flow options are followed: {', '.join(followed)}.")
    warnings = []
    if unused:
        warnings.append(
            f"These of the file's power-flow options are not used, so pandapower may differ: {', '.join(unused)}."
        )

    trafo_model = stated.get("trafo_model", "t")
    if trafo_model not in ("t", "pi"):
        raise GridFault(f"its option trafo_model should be t or pi, not {trafo_model!r}. Mend it in pandapower.")
    switch_rx_ratio = stated.get("switch_rx_ratio", 2)
    if not isinstance(switch_rx_ratio, int | float) or not switch_rx_ratio >= 0:
        raise GridFault(
            f"its option switch_rx_ratio should be 0 or more, not {switch_rx_ratio!r}. Mend it in pandapower."
        )
    return PowerFlowOptions(
        consider_line_temperature=bool(stated.get("consider_line_temperature", False)),
        switch_rx_ratio=switch_rx_ratio,
        trafo_model=trafo_model,
        voltage_depend_loads=bool(stated.get("voltage_depend_loads", True)),
        notes=notes,
        warnings=warnings,
    )


def check_version(net: dict[str, Any]) -> list[str]:
    """Refuse a file of pandapower 1 or older, and return a warning for one that is newer than this reader."""
    version = str(net.get("format_version") or net.get("version"))
    major = version.partition(".")[0]
    is_old = int(major) < _OLDEST_VERSION if major.isdecimal() else "sn_kva" in net
    if is_old:
        raise GridFault(
            f"it is a file of pandapower {version if major.isdecimal() else 1}, whose old layout is not supported. "
            'Save it again with pandapower 2 or newer: pandapower.to_json(pandapower.from_json("OLD"), "NEW").'
        )
    if major.isdecimal() and int(major) > _NEWEST_VERSION:
        return [
            f"It is a file of pandapower {version}, and is read as one of version {_NEWEST_VERSION}. "
            "Compare the figures of cosim inspect grid with pandapower's."
        ]
    return []

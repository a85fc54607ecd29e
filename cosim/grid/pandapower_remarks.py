"""Names what a pandapower file holds that the power flow leaves out, and refuses what it could not do without."""

import numpy as np

from cosim.grid.network import BALANCED_NOTE, GridFault, some, unused_note
from cosim.grid.pandapower_branches import STATED_AT_CELSIUS
from cosim.grid.pandapower_options import PowerFlowOptions
from cosim.grid.pandapower_tables import ElementTable

LOADS = ("load", "asymmetric_load")
GENERATORS = ("sgen", "asymmetric_sgen")
_SUPPORTED = ("bus", "line", "trafo", "switch", "ext_grid", "shunt", *LOADS, *GENERATORS)


def notes_on_tables(tables: dict[str, ElementTable]) -> list[str]:
    """Say which elements take no part, and refuse those in service that cannot be modelled."""
    out_of_service = []
    unused = []
    refused = []
    for kind, table in tables.items():
        in_service = table.in_service()
        is_on_a_bus = any("bus" in str(column) for column in table.columns)
        if kind not in _SUPPORTED and not is_on_a_bus:
            if "geodata" not in kind:
                unused.append(kind)
            continue
        if kind not in _SUPPORTED and in_service.any():
            refused.append(f"{kind} {some(list(table.names()[in_service]))}")
        if not in_service.all():
            out_of_service.append(f"{(~in_service).sum():,} × {kind}")
    if refused:
        raise GridFault(
            f"these elements are not supported: {'; '.join(refused)}. Take them out of service, or replace them "
            f"with what is: {', '.join(_SUPPORTED)}."
        )
    notes = []
    if out_of_service:
        notes.append(f"Out of service: {', '.join(out_of_service)}.")
    if unused:
        notes.append(unused_note(unused))
    if any(kind.startswith("asymmetric") for kind in tables):
        notes.append(BALANCED_NOTE)
    return notes


def _named(table: ElementTable, rows: np.ndarray) -> str:
    """List the marked elements that are in service. The text is empty if there is none."""
    return some(list(table.names()[rows & table.in_service()]))


def warnings_on_columns(line: ElementTable, trafo: ElementTable, options: PowerFlowOptions) -> list[str]:
    """Name the values of lines and transformers that are not used, though they could change a result."""
    warnings = []
    celsius = line.numbers("temperature_degree_celsius", STATED_AT_CELSIUS)
    warm_or_cold = celsius != STATED_AT_CELSIUS
    if not options.consider_line_temperature and (names := _named(line, warm_or_cold)):
        warnings.append(
            f"temperature_degree_celsius is not used (line {names}). As in pandapower, resistances are those at "
            f"{STATED_AT_CELSIUS:g} °C, and a warmer line drops more voltage. To use it, save the file after "
            "pandapower.set_user_pf_options(net, consider_line_temperature=True)."
        )
    if options.consider_line_temperature and "alpha" in line.columns:
        without_alpha = np.isnan(line.numbers("alpha", np.nan))
        if names := _named(line, warm_or_cold & without_alpha):
            warnings.append(f"Without an alpha, temperature_degree_celsius has no effect (line {names}).")
    for table in line, trafo:
        if names := _named(table, table.numbers("max_loading_percent", 100) > 100):
            warnings.append(
                f"A max_loading_percent above 100 is not used ({table.kind} {names}): the rating is the limit. "
                "To allow more, raise the factor df."
            )
    for column in "leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv":
        if options.trafo_model == "t" and (names := _named(trafo, trafo.numbers(column, 0.5) != 0.5)):
            warnings.append(f"{column} is not used (trafo {names}): half of the leakage is on each side.")
    return warnings

"""Small grids of our own making, as power-grid-model's input. `python -m benchmarks.grids` writes the village's."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Cable:
    """A row of buses with a load each."""

    name: str
    loads: int
    load_kw: float
    amperes: float
    metres: float = 20.0
    """From one bus to the next."""
    solar_kw: float = 0.0
    """On every other roof."""
    ohm_per_km: float = 0.21


def radial_grid(transformer_kva: float, cables: list[Cable]) -> dict[str, Any]:
    """Return power-grid-model's input for one transformer that feeds these cables."""
    data: dict[str, list[dict[str, Any]]] = {}

    def add(kind: str, **row: Any) -> int:
        number = sum(map(len, data.values()))
        data.setdefault(kind, []).append({"id": number, **row})
        return number

    closed = {"from_status": 1, "to_status": 1}
    drawing = {"status": 1, "type": 0}
    upper = add("node", name="supply", u_rated=20_000)
    busbar = add("node", name="busbar", u_rated=400)
    add("source", node=upper, status=1, u_ref=1.0, sk=1e20)
    va = 1000 * transformer_kva
    add(
        "transformer", name="station", from_node=upper, to_node=busbar, **closed, u1=20_000, u2=400, sn=va, uk=0.04,
        pk=0.011 * va, i0=0.003, p0=0.001 * va, winding_from=2, winding_to=1, clock=5,
        tap_side=0, tap_pos=0, tap_min=0, tap_max=0, tap_size=0,
    )  # fmt: skip
    for cable in cables:
        last = busbar
        km = cable.metres / 1000
        ohms = {"r1": round(cable.ohm_per_km * km, 6), "x1": round(0.08 * km, 6), "c1": 0, "tan1": 0}
        for number in range(1, cable.loads + 1):
            bus = add("node", name=f"{cable.name} {number}", u_rated=400)
            name = cable.name if number == 1 else f"{cable.name} {number - 1}-{number}"
            add("line", name=name, from_node=last, to_node=bus, **closed, **ohms, i_n=cable.amperes)
            add("sym_load", node=bus, **drawing, p_specified=1000 * cable.load_kw, q_specified=250 * cable.load_kw)
            if cable.solar_kw and number % 2:
                add("sym_gen", node=bus, **drawing, p_specified=1000 * cable.solar_kw, q_specified=0)
            last = bus
    return {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": data}


def write_grid(path: Path, grid: dict[str, Any]) -> Path:
    """One element to a line."""
    path.write_text(json.dumps(grid).replace('{"id"', '\n{"id"').replace(", \n", ",\n") + "\n")
    return path


VILLAGE = [
    Cable("works", 2, 6.0, 140, metres=80, ohm_per_km=0.44),
    Cable("church-lane", 20, 1.2, 215, solar_kw=8),
    Cable("hill-road", 16, 1.2, 185, metres=30, solar_kw=8, ohm_per_km=0.32),
]

if __name__ == "__main__":
    write_grid(Path(__file__).resolve().parents[1] / "scenarios" / "village-grid.json", radial_grid(250, VILLAGE))

from pathlib import Path

import pandas as pd

from tests.samples import run

SMALL = {"days": 16, "fleet.size": 30, "replicates": 2, "slots_per_day": 24}


def test_each_figure_comes_with_its_data_and_the_table_holds_what_was_measured(cli):
    flags = [f"--set {key}={value}" for key, value in SMALL.items()]
    cli("reproduce --out r", *flags)
    figures = {path.stem for path in Path("r/figures").iterdir()}
    assert len(figures) == 9
    for name in figures:
        assert Path(f"r/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert "<svg" in Path(f"r/figures/{name}.svg").read_text()
        assert len(pd.read_csv(f"r/figures/{name}.csv")) >= 24
    ours = pd.read_csv("r/comparison.csv", index_col="figure").ours
    late = run("optimal", SMALL | {"fleet.changes": [{"day": 1, "shift_h": 0.25}]})
    assert ours["Mismatch, benchmark: peak, kW"] == f"{late.summary['strategies']['optimal']['final_peak_kw']:.1f}"
    assert "not the standard settings" in Path("r/report.html").read_text()
    assert "already holds" in cli("reproduce --out r", code=2).err

from pathlib import Path

import pandas as pd
import pytest

from cosim.studies.reproduction.fleets import FITTED, FLEETS, habits
from tests.samples import run

SMALL = {"days": 16, "fleet.size": 30, "replicates": 2, "slots_per_day": 24}


@pytest.mark.slow
def test_each_figure_comes_with_its_data_and_the_table_holds_what_was_measured(cli):
    flags = [f"--set {key}={value}" for key, value in SMALL.items()]
    cli("reproduce --out r", *flags)
    figures = {path.stem for path in Path("r/figures").iterdir()}
    assert len(figures) == 10
    for name in figures:
        assert Path(f"r/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert "<svg" in Path(f"r/figures/{name}.svg").read_text()
        assert len(pd.read_csv(f"r/figures/{name}.csv")) >= 10
    ours = pd.read_csv("r/comparison.csv", index_col="figure").ours
    late = run("optimal", SMALL | {"fleet.changes": [{"day": 1, "shift_h": 0.25}]})
    assert ours["Mismatch, benchmark: peak, kW"] == f"{late.summary['strategies']['optimal']['final_peak_kw']:.1f}"
    across = pd.read_csv("r/figures/fleets.csv").query("strategy == 'ofo'")
    beats = across.fleet[across.mismatch_gap < 0].tolist()
    verdict = {0: "does not hold", 5: "holds"}.get(len(beats), f"holds on some fleets: {', '.join(beats)}")
    assert f"it beats the benchmark</td><td>{verdict}</td>" in Path("r/report.html").read_text()
    assert "not the standard settings" in Path("r/report.html").read_text()
    assert "already holds" in cli("reproduce --out r", code=2).err


@pytest.mark.parametrize("fleet", FLEETS)
def test_each_fleet_has_the_papers_reference_peak_and_the_fitted_one_its_benchmark_too(fleet):
    names = "reference,optimal" if fleet == FITTED else "reference"
    figures = run(names, habits(*FLEETS[fleet]) | {"fleet.size": 336, "days": 121}).summary["strategies"]
    assert [own["final_peak_kw"] for own in figures.values()] == pytest.approx(
        [623.63, 406.76][: len(figures)], rel=0.005
    )

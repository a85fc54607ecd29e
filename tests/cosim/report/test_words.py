from pathlib import Path

import cosim
from cosim.report.findings import findings
from tests.samples import run


def test_the_opening_sentences_are_made_from_the_numbers():
    result = run("reference,flat,levelling,optimal", {"days": 40, "operator.limit_kw": 90})
    figures, said = result.summary["strategies"], " ".join(findings(result))
    own, flat, best = (figures[name]["mean_peak_kw"] for name in ("levelling", "flat", "optimal"))
    assert said.startswith(
        f"With levelling the mean daily peak is {own:.1f} kW, {-figures['levelling']['mean_peak_change']:.0%} below"
    )
    assert f"{1 - own / flat:.0%} below a flat tariff" in said
    assert f"a yardstick ({best:.1f} kW)" in said
    assert f"Drivers pay {figures['levelling']['drivers_bill']:,.1f}" in said
    assert "in the week of days" in said
    assert "against 40 under the reference tariff" in said


def test_a_years_report_is_under_ten_megabytes():
    cosim.run("paper", days=366, settings={"replicates": 2, "fleet.size": 30}, out="year")
    assert Path("year/report.html").stat().st_size < 10_000_000


def test_a_notebook_shows_a_table_and_a_plot_with_markup_as_text():
    shown = run("flat,optimal", {"name": "<i>x</i>"})._repr_html_()
    for part in ("&lt;i&gt;x", "<td>optimal *</td>", "data:image/svg+xml"):
        assert part in shown

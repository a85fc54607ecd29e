import pandas as pd
import pytest

import cosim
from tests.samples import by_slot, run, write

NIGHT, NOON = "time,price\n00:00,0.1\n12:00,0.3\n", "time,price\n00:00,0.3\n12:00,0.1\n"


def test_candidates_run_beside_the_others_under_their_files_names(cli):
    write("night.csv", NIGHT), write("noon 2.csv", NOON)
    cli("run paper --days 2 --strategy flat --candidate night.csv --out o --candidate", ["noon 2.csv"])
    assert list(pd.read_csv("o/daily.csv").strategy.unique()) == ["flat", "night", "noon-2"]
    assert by_slot(cosim.load("o"), "noon-2", "price")[0, [0, 48]].tolist() == [0.3, 0.1]


def test_same_bill_shifts_the_prices_and_moves_no_load():
    own = {"prices": [0.1, 0.3]}
    result = run("a,b", {"tariffs.a": own, "tariffs.b": own | {"same_bill": True}, "base_load.load_kw": [40, 10]})
    stated, shifted = result.summary["strategies"].values()
    assert abs(stated["bill_change"]) > 0.05
    assert shifted["bill"] == pytest.approx(result.summary["baseline"]["bill"], rel=1e-4)
    assert by_slot(result, "a") == pytest.approx(by_slot(result, "b"), abs=1e-6)


def test_two_typical_days_as_the_tariff_point_to_candidates(cli):
    said = cli("run paper --tariff", write("a.csv", NIGHT), "--tariff", write("b.csv", NOON), code=2).err
    assert "--candidate" in said
    assert "1970" not in said


def test_a_candidate_cannot_take_a_strategys_name(cli):
    assert "another strategy is called flat" in cli("run paper --candidate", write("flat.csv", NIGHT), code=2).err

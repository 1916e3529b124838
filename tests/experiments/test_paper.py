import pandas as pd
import pytest

from experiments import paper


@pytest.mark.slow
def test_the_paper_in_one_command(tmp_path, store):
    paper.main(tmp_path, only=["utility-constrained-5"])
    table = pd.read_csv(tmp_path / "table.csv", index_col="case")
    assert len(table) == 2
    reproduced = table.filter(regex="base|constrained", axis=0)
    assert reproduced["E_b computed"].tolist() == pytest.approx(reproduced["E_b published"].tolist(), abs=0.1)
    assert table.loc["rule of thumb", "C_b computed"] == pytest.approx(288.04 - 199.55, abs=0.01)
    assert (tmp_path / "utility-constrained-5" / "switchable_loads.png").exists()

import pandas as pd
import pytest

import gridproof as gp

HEADER = "name,power_mw,energy_mwh"


def test_a_file_and_a_data_frame_give_the_same_units(tmp_path):
    file = tmp_path / "storage.csv"
    file.write_text(
        "Name;Power (MW);Energy (MWh);Charge efficiency;initial_mwh;final_mwh\nb;30;100,5;95%;50;\nc;1;2;;;2\n"
    )
    expected = (gp.Storage("b", 30, 100.5, charge_efficiency=0.95, initial_mwh=50), gp.Storage("c", 1, 2, final_mwh=2))
    assert gp.load("case9_day", storage=file).storage == expected
    frame = pd.DataFrame({"name": ["c"], "power_mw": [1], "energy_mwh": [2], "final_mwh": [2]})
    assert gp.load("kazarlis10", storage=frame).storage == expected[1:]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,power_mw\nb,1", "no column energy_mwh"),
        (f"{HEADER},charge_efficiency\nb,1,2,90", "row 2, column charge_efficiency: .* write 90%"),
        (f"{HEADER},efficiency\nb,1,2,0.9", "give charge_efficiency and discharge_efficiency"),
        (f"{HEADER},initial_mwh\nb,1,2,3", "row 2: storage b: initial_mwh 3 is above energy_mwh 2"),
        (f"{HEADER}\nb,1,2\nG1,1,2", "row 3, column name: the name G1 is used twice"),
        ("name,power (kW),energy_mwh\nb,1,2", "must be in MW"),
    ],
)
def test_a_bad_table_is_named_with_its_place(tmp_path, text, cause):
    (tmp_path / "storage.csv").write_text(text + "\n")
    with pytest.raises(gp.InputError, match=f"storage.csv.*{cause}"):
        gp.load("case9_day", storage=tmp_path / "storage.csv")


def test_a_feeder_takes_no_storage():
    with pytest.raises(gp.InputError, match="belongs to a dispatch or a commitment"):
        gp.load("baran_wu33", storage=[gp.Storage("b", 1, 2)])

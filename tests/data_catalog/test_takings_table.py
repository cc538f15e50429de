import pytest

from data_catalog.errors import CatalogError
from data_catalog.places.takings import read_takings_table, takings_in


@pytest.fixture
def takings(write):
    return lambda text, **how: takings_in(read_takings_table(write(text, **how)))


def test_a_column_of_any_name_says_which_rows_are_discharges(takings):
    found = takings(
        "id;lat;lon;Rate (L/s);In or out;owner\nA;44,5;-80,1;2,5;Abstraction;X\nB;44,6;-80,2;1;discharges;Y"
    )
    assert found.rows[["kind", "rate", "lat"]].to_numpy().tolist() == [
        ["taking", "2.5 L/s", 44.5],
        ["discharge", "1 L/s", 44.6],
    ]
    assert found.unused == ("owner",)
    with pytest.raises(CatalogError, match="line 4: kind 'dischrage'"):
        takings("lat,lon,rate,way\n44,-80,1,taking\n44,-80,2,discharge\n44,-80,3,dischrage")


def test_a_register_counts_each_active_source_once_and_keeps_wells_apart(takings):
    found = takings(
        "PermitNo,SPurpose,SurfGrnd,SourceID,MaxL_Day,ACTIVE,LATITUDE,LONGITUDE\n"
        "P1,Golf,Surface Water,Creek,86400,Yes,44.1,-80.1\n"
        "P1,Snow,Surface Water,Creek,86400,Yes,44.1,-80.1\n"
        "P1,Golf,Surface and Ground Water,Pond,43200,Yes,44.2,-80.1\n"
        "P2,Farm,Ground Water,Well,1000,Yes,44.3,-80.1\n"
        "P3,Farm,Surface Water,Creek,9000,No,44.4,-80.1\n"
        "P4,Farm,Surface Water,Creek,9000,Yes,0,0\n"
    )
    assert found.rows[["id", "rate", "groundwater"]].to_numpy().tolist() == [
        ["P1", "86400 L/day", False],
        ["P1", "43200 L/day", False],
        ["P2", "1000 L/day", True],
    ]
    assert found.incomplete == ("P4",)
    assert "1 of 6 rows are not active" in found.notes[0] and "counted once (line 3)" in found.notes[1]


def test_like_rows_without_an_id_both_count_and_a_foreign_encoding_is_noted(takings):
    found = takings("lat,lon,rate,owner\n44,-80,1 L/s,Иван\n44,-80,1 L/s,Иван", encoding="cp1251")
    assert len(found.rows) == 2 and "not UTF-8" in found.notes[0] and "counted again" in found.notes[1]


def test_ontarios_permits_are_read_as_they_are(shared):
    found = takings_in(read_takings_table(shared / "data/formats/takings/ontario_permits.csv"))
    assert list(found.rows["rate"]) == ["2745000 L/day", "240480 L/day"] and found.rows["groundwater"].all()

import json

from support.desk import answer, invoke
from support.places import ROOT
from support.reading import save

EXPORT = "Who,Exch,Symbol,Product,NetQty,MTM\nA,NCX,CASTOR20JAN2027,NRML,50,1\nA,NSE,INFY,CNC,5,1\n"
SETTINGS = 'read_cm = 50001\nread_tm = "T"\nread_quantity = "units"\nread_column = ["Who=client"]\n'


def test_it_shows_the_kind_columns_unit_dates_and_first_rows(tmp_path):
    export, config = save(tmp_path, "export.csv", EXPORT), save(tmp_path, "slabwatch.toml", SETTINGS)
    arguments = ["inspect", export, "--config", config, "--date", "21-Dec-2026"]
    result = answer(*arguments)
    [found] = result["files"]
    assert (result["rules"], found["kind"], found["dates"]) == ("nccl", "positions", ["2026-12-21"])
    assert [column["field"] for column in found["columns"]] == [
        "client",
        "exchange",
        "symbol",
        "product_type",
        "net",
        None,
    ]
    assert found["first_rows"][0]["account"] == {"cm": "50001", "tm": "T", "client": "A"}
    assert (found["first_rows"][0]["lots"], found["other_exchanges"]) == (10, {"NSE": 1})
    printed = invoke(*arguments).stdout
    for text in (
        "positions, from a table",
        "Who = client",
        "NetQty: units, by --quantity",
        "50001/T/A",
        "1 row of NSE",
    ):
        assert text in printed
    assert sorted(tmp_path.iterdir()) == [export, config]


def test_a_file_that_would_be_refused_does_not_hide_the_others(tmp_path):
    files = [save(tmp_path, "a.csv", "name,age\n"), save(tmp_path, "b.csv", EXPORT), ROOT / "examples" / "day.jsonl"]
    result = invoke("inspect", *files, ROOT / "examples" / "broker" / "2026-12-21", "--json", status=1)
    outcomes = [found["outcome"] for found in json.loads(result.stdout)["files"]]
    assert sorted(outcomes) == ["left out", *["read"] * 4, "refused", "refused"]


def test_a_column_needs_a_heading_and_a_known_field(tmp_path):
    export = save(tmp_path, "export.csv", EXPORT)
    assert "Did you mean client?" in invoke("inspect", export, "--column", "Who=clint", status=2).stderr
    assert "a heading and a field" in invoke("inspect", export, "--column", "client", status=2).stderr


def test_the_settings_for_reading_never_filter_the_desks_commands(tmp_path):
    config = save(tmp_path, "slabwatch.toml", SETTINGS)
    invoke("run", ROOT / "examples" / "day.jsonl", "--rules", "mcxccl", "--out", tmp_path / "out", "--config", config)
    top = ["top", "--from", tmp_path / "out", "--json"]
    assert (
        json.loads(invoke(*top, "--config", config).stdout)["largest"]
        == json.loads(invoke(*top).stdout)["largest"]
        != []
    )

import pytest

from slabwatch.desk.reports import name_of_part, reports_for
from slabwatch.desk.scope import Scope
from slabwatch.files.reports.members import report_files
from slabwatch.record.folder import Folder
from support.closed_days import closing_quote, position
from support.desk import DAY, run_folder

EXPIRY = "2027-02-05"
ACCOUNTS = [("56630", "56630", "A"), ("56630", "T2", "B"), ("ACME_CLR", "ACME", "C"), ("OTHER", "T2", "D")]


@pytest.fixture(scope="module")
def final(tmp_path_factory):
    held = [position(account, "GOLD", 4000, EXPIRY, DAY) for account in ACCOUNTS]
    messages = [closing_quote("GOLD", "135000", 40_000, EXPIRY, DAY), *held]
    folder = Folder(run_folder(tmp_path_factory.mktemp("reports"), messages, rules="mcxccl"))
    return folder.final(folder.days()[-1])


@pytest.mark.parametrize(
    ("scope", "names"),
    [
        (Scope("56630", "56630"), ["56630_Conc_Margin_CLI_22122026_only_56630_56630.xlsx"]),
        (Scope(tm="ACME"), ["ACME_Conc_Margin_CLI_22122026.xlsx"]),
        (Scope(tm="T2"), ["T2_Conc_Margin_CLI_22122026.xlsx"]),
        (
            Scope("56630"),
            [
                "56630_Conc_Margin_22122026.xlsx",
                "56630_Conc_Margin_CLI_22122026.xlsx",
                "T2_Conc_Margin_CLI_22122026_only_56630.xlsx",
            ],
        ),
    ],
)
def test_a_report_is_whole_or_is_named_as_a_part(final, scope, names):
    whole, (margins, *files) = report_files(final), reports_for(final, scope).items()
    assert [name for name, _ in files] == names
    assert [name for name, content in files if whole.get(name, content) != content] == []
    assert margins[0].startswith("client_margins_only_")
    assert name_of_part("client_margins.csv", scope) == margins[0]

import re

from support.desk import SCRIPT, invoke


def letter(folder, tmp_path, client):
    invoke("explain", "--client", client, "--html", tmp_path / "letter.html", "--from", folder)
    return (tmp_path / "letter.html").read_text(encoding="utf-8")


def test_it_says_what_why_and_what_to_cut_and_names_nobody_else(mcx, tmp_path):
    page = letter(mcx, tmp_path, "A101")
    for words in ("Rs 7,15,00,000.00 (Rs 7.15 crore)", "6.83%", "MCXCCL/RISK/099/2026", ">550<", ">579<", "not final"):
        assert words in page
    assert not re.search(r"J201|S301|H401|O501|K601|60002|[Cc]ollateral", page)
    assert not re.search(r"src=|href=|url\(|@import|<script|<link|https?:", page)
    assert "it will be Rs 1.51 crore" in letter(mcx, tmp_path, "O501")


def test_a_code_stays_text(folder, tmp_path):
    page = letter(folder, tmp_path, SCRIPT)
    assert SCRIPT not in page and "&lt;script&gt;alert(1)" in page


def test_a_member_gets_none(mcx, tmp_path):
    refused = invoke("explain", "--cm", "50001", "--html", tmp_path / "letter.html", "--from", mcx, status=2)
    assert "for one client" in refused.stderr and not list(tmp_path.iterdir())

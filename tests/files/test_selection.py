from pathlib import Path

from slabwatch.files.selection import is_opening_file


def test_an_opening_file_is_not_taken_for_another_whose_name_starts_with_its_own():
    inside = ["friday", "friday/book.csv", "friday, sheet MCX"]
    beside = ["friday 2/book.csv", "friday[1]", "friday.csv"]
    assert [name for name in (*inside, *beside) if is_opening_file(name, [Path("friday")])] == inside

import re
import shlex

from support.desk import invoke


def test_the_commands_on_the_page_print_what_it_shows(tmp_path, monkeypatch, pytestconfig):
    (tmp_path / "examples").symlink_to(pytestconfig.rootpath / "examples")
    monkeypatch.chdir(tmp_path)
    page = (pytestconfig.rootpath / "docs/reference/desk.md").read_text()
    steps = re.findall(r"```console\n\$ slabwatch (.*?)\n(.*?)```", page, re.DOTALL)
    assert len(steps) == 6
    for command, shown in steps:
        printed = invoke(*shlex.split(command, comments=True), status=int(command.endswith("# exits 1"))).stdout.split()
        for passage in shown.split("...\n"):
            assert " ".join(passage.split()) in " ".join(printed), command

import re

import pytest

TASKS = {
    "Make a study": "build check demo fetch init",
    "Estimate at a site": "batch curve delineate permit query series",
    "Map, serve and test a study": "crash-test map serve validate",
    "Analyse a record": "drought gauge inflow",
}


def help_of(cli, *command):
    result = cli(*command, "--help")
    assert result.returncode == 0, result.stderr
    return re.sub(r"\x1b\[[\d;]*m", "", result.stdout)


def commands_in(text):
    return re.findall(r"^[│|] ([a-z][a-z-]+)  ", text, re.MULTILINE)


@pytest.mark.parametrize(("task", "commands"), TASKS.items())
def test_commands_are_grouped_by_task(cli, task, commands):
    panel = re.split("[╰└]", help_of(cli).split(f" {task} ")[1])[0]
    assert set(commands.split()) <= set(commands_in(panel))


def test_no_help_shows_a_python_type(cli):
    commands = commands_in(help_of(cli))
    assert len(commands) >= 18
    for command in [(), *zip(commands)]:
        assert not re.findall(r"<[a-zA-Z][^>\n]*>|list\[|\bBOOL", help_of(cli, *command)), command
    assert re.search(r"--lat +(NUMBER|FLOAT)", help_of(cli, "query"))

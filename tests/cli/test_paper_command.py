import argparse

import pytest

from slaterint import InputError
from slaterint.cli import paper_command


def run(*options):
    parser = argparse.ArgumentParser()
    paper_command.register(parser.add_subparsers())
    return paper_command.run(parser.parse_args(["paper", *options]))


def test_a_table_its_methods_and_the_figure(capsys, tmp_path):
    pytest.importorskip("matplotlib")
    figure = tmp_path / "integrand.png"
    assert run("--table", "1", "--method", "s-dbar", "--figure", str(figure)) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    rows = [line for line in lines if len(line) == 8 and line[0].endswith(".5")]
    assert len(rows) == 22
    assert all(float(row[4]) == pytest.approx(float(row[5]), rel=1e-13) for row in rows)
    scores = {line[0]: line for line in lines if line[1:4] == ["22", "of", "22"]}
    assert list(scores) == ["closed-form", "s-dbar"]
    assert float(scores["s-dbar"][4]) < 1e-10
    assert figure.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "message"), [("figure.txt", "must end in"), ("absent/figure.png", "no folder")]
)
def test_a_bad_figure_name_is_refused_before_any_work(capsys, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        run("--figure", str(tmp_path / name))
    assert not capsys.readouterr().out

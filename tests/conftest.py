import os

# PySCF's threads only get in each other's way on jobs this small.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Ours would obey that too, and the tests of threads need several on any machine.
os.environ.setdefault("NUMBA_NUM_THREADS", str(min(max(os.cpu_count() or 1, 2), 4)))

import pytest

from slaterint.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run

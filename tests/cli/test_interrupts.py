"""Ctrl-C at awkward moments, and the lazy imports that let the command catch it from the start."""

import pickle
import signal
import subprocess
import sys
import threading

import pytest

import slaterint as si

MESSAGE = "slaterint: error: interrupted; no file was left half written\n"
DURING_IMPORT = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
module, sys.argv[1:] = sys.argv[1], ["basis", "list"]

class Finder:
    def find_spec(self, name, *_):
        if name == module:
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Finder())
runpy.run_module("slaterint", run_name="__main__")
"""


# NumPy imports datetime from C, and would turn an interrupt there into an ImportError.
@pytest.mark.parametrize("module", ["slaterint.cli", "slaterint.cli.interrupts", "datetime"])
def test_during_an_import(module):
    done = subprocess.run([sys.executable, "-c", DURING_IMPORT, module], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", MESSAGE)


def in_a_finaliser(_):
    class Interrupted:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    Interrupted()
    for _ in range(6000):
        threading.Event().wait(0.01)
    print("carried on")


def turned_into_another_error(_):
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        raise OSError from None


@pytest.mark.parametrize("work", [in_a_finaliser, turned_into_another_error])
def test_an_interrupt_that_other_code_mishandles(command, monkeypatch, work):
    def handlers():
        return signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM), sys.unraisablehook

    before = handlers()
    monkeypatch.setattr("slaterint.cli.dispatch.run", work)
    assert command() == (130, "", MESSAGE)
    assert handlers() == before


def test_imports_wait_until_they_are_needed():
    program = """
import sys, slaterint, slaterint.cli
assert "numpy" not in sys.modules and set(slaterint.__all__) <= set(dir(slaterint))
assert slaterint.errors.InputError is slaterint.InputError
import slaterint.cli.dispatch
assert not any("baselines" in name or ".integrate" in name or name == "pyscf" for name in sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_public_names():
    names = {}
    exec("from slaterint import *", names)
    assert set(names) - {"__builtins__"} == set(si.__all__)
    assert all(pickle.loads(pickle.dumps(names[name])) is getattr(si, name) for name in si.__all__)
    assert not hasattr(si, "overlaps")

import subprocess
import sys

UNUSED_KERNELS = """
import importlib, pkgutil
import slaterint
from slaterint.cli import main
from slaterint.runtime.kernel_cache import KernelCache

assert main(["compile"]) == 0
for module in pkgutil.walk_packages(slaterint.__path__, "slaterint."):
    for name, value in vars(importlib.import_module(module.name)).items() if "__main__" not in module.name else ():
        cached = isinstance(getattr(value, "_cache", None), KernelCache)
        if cached and value.__module__ == module.name and not value.signatures:
            print("unused:", module.name, name)
"""


def test_every_kernel_is_compiled():
    run = subprocess.run([sys.executable, "-c", UNUSED_KERNELS], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "two-electron" in run.stdout
    assert "unused:" not in run.stdout


def test_bad_input(command, monkeypatch):
    assert "unknown part 'all'" in command("compile", "all")[2]
    monkeypatch.setattr("slaterint.runtime.kernel_cache._writable", lambda _: False)
    status, _, errors = command("compile", "one-electron")
    assert status == 1 and "set NUMBA_CACHE_DIR" in errors

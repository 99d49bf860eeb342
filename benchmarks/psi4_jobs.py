"""A fitted SCF in Psi4, where it is installed: on the PATH, or as the variable PSI4 names it."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

PROGRAM = shutil.which(os.environ.get("PSI4", "psi4"))

# Its default grid has about as many points as PySCF's. The threshold on its RMS commutator is its default, which is
# looser than PySCF's on the norm of the gradient; that on the energy is PySCF's.
_INPUT = """
import json, re, time
memory 14 GB
set_options({{"basis": "{basis}", "scf_type": "mem_df", "e_convergence": 1e-9, "d_convergence": 1e-6}})
for text in ("O 0 0 0\\nH 0 0.76 0.59\\nH 0 -0.76 0.59", {geometry!r}):
    geometry(text + "\\nsymmetry c1")
    start = time.perf_counter()
    energy("{method}")
    seconds = time.perf_counter() - start
    clean()
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9
json.dump([seconds, peak], open("result.json", "w"))
"""


def seconds_and_gigabytes(atoms, method, basis, threads=1):
    """Once it has run on water."""
    geometry = "\n".join(f"{symbol} {x} {y} {z}" for symbol, (x, y, z) in atoms)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.dat").write_text(_INPUT.format(basis=basis, geometry=geometry, method=method))
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [PROGRAM, "-n", str(threads), "-s", folder, "job.dat"]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return json.loads(Path(folder, "result.json").read_text())

"""A long job on a Dask cluster (pip install distributed). Any concurrent.futures.Executor serves."""

import numpy as np
from distributed import Client

import slaterint as si

if __name__ == "__main__":
    basis = si.Molecule("N 0 0 0; N 0 0 1.1", basis="DZ").basis
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as client:
        spread = si.electron_repulsion(basis, "s8", executor=client.get_executor())
    print("the same as on one machine:", np.array_equal(spread, si.electron_repulsion(basis, "s8")))

import numba
import numpy as np
import pytest
from pyscf import lib
from references import EXAMPLES
from threadpoolctl import threadpool_info, threadpool_limits

import slaterint as si
from slaterint import pyscf as sp

WATER = si.Molecule.from_file(EXAMPLES / "water.xyz", "TZP")


def counts():
    return max(
        pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
    ), lib.num_threads()


@pytest.mark.parametrize("fitted", [False, True])
def test_the_libraries_are_held_during_an_scf_and_freed_after_it_fails(fitted):
    mf, seen = sp.RHF(WATER).density_fit() if fitted else sp.RHF(WATER), []

    def fail(_):
        seen.append(counts())
        raise ZeroDivisionError

    with threadpool_limits(2), lib.with_omp_threads(2):
        before = counts()
        with pytest.raises(ZeroDivisionError):
            mf.run(verbose=0, callback=fail)
        assert seen == [(1, 1 if fitted else before[1])]
        assert counts() == before


def test_threads_change_no_bit_of_a_fitted_energy_or_force():
    def job():
        mf = sp.RKS(WATER, "b3lyp").density_fit().run(verbose=0)
        return np.append(mf.nuc_grad_method().kernel(), mf.e_tot)

    threaded, before = job(), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with threadpool_limits(1):
            assert np.array_equal(job(), threaded)
    finally:
        numba.set_num_threads(before)

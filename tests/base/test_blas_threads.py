import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import hrlri


def test_the_threads_of_blas_change_no_bit_and_are_left_as_they_were():
    samples = hrlri.Samples(u=np.random.default_rng(0).random((150, 150)), read_as="points")
    problem, x, found = {"g": 0, "T": 0.01, "initial": samples}, np.linspace(0, 1, 301), []
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            before = [pool["num_threads"] for pool in threadpool_info()]
            solution = hrlri.solve(problem, "hr-lri", 80, tau=0.01, check=False)
            found.append(solution.u(x**2, x**3).tobytes())
            assert [pool["num_threads"] for pool in threadpool_info()][: len(before)] == before
    assert found[0] == found[1]

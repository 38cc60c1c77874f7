"""The Fourier methods' part of `make bench-peers`."""

import warnings

import hrlri
from benchmarks.races import line, plane, smooth
from benchmarks.timing import print_machine

if __name__ == "__main__":
    print_machine()
    warnings.simplefilter("ignore", hrlri.HrlriWarning)  # the coarsest runs are unstable
    line.main()
    plane.main()
    smooth.main()

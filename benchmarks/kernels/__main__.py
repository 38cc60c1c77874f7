"""`make bench`"""

from benchmarks.kernels import fronts, reading, steps
from benchmarks.timing import print_machine

if __name__ == "__main__":
    print_machine()
    steps.main()
    fronts.main()
    reading.main()

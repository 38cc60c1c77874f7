"""python -m benchmarks.surveys [features | thin | effort] [FIRST STOP]
python -m benchmarks.surveys cells [SEED or KIND ...]
python -m benchmarks.surveys answers [SEED or KIND ...], which checks the answers themselves
"""

import sys

from benchmarks.surveys import cells, effort, fourier
from tests.answers import features, spatial

if __name__ == "__main__":
    chosen = [int(word) for word in sys.argv[1:] if word.isdigit()]
    if "cells" in sys.argv:
        cells.main([word for word in sys.argv[1:] if word != "cells"])
    elif "answers" in sys.argv:
        cells.check_answers([word for word in sys.argv[1:] if word != "answers"])
    elif "features" in sys.argv:
        fourier.main(range(*chosen) if chosen else fourier.FEATURE_SEEDS, features.member)
    elif "thin" in sys.argv:
        fourier.main(range(*chosen) if chosen else fourier.THIN_SEEDS, spatial.thin_member, ["tol"])
    elif "effort" in sys.argv:
        effort.main(range(*chosen) if chosen else effort.SEEDS)
    else:
        fourier.main(range(*chosen) if chosen else fourier.SEEDS)

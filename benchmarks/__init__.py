"""Speed and memory, as ratios measured in one run: `python -m benchmarks`."""

import os

# Everything is timed on one thread, and idle ones of the BLAS would count as processor time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

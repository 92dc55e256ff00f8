"""The Fractile service. Its modules are internal: the HTTP API and the command are public."""

import os

# Batches gain nothing from BLAS threads, and idle ones spin on the cores that requests and workers
# need. numpy reads this once, when it loads.
os.environ.setdefault("OMP_NUM_THREADS", "1")

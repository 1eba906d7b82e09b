"""Settings that all the tests share."""

import gc
import os

from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["PYTHONIOENCODING"] = "utf-8"  # tests read their subprocesses' output as UTF-8

gc.set_threshold(100_000)  # autograd and SymPy make objects by the million; the default is 700

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

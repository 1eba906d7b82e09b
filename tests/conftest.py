"""Settings that all the tests share."""

import os

from hypothesis import settings

from book._tools.speed import collect_less_often

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["PYTHONIOENCODING"] = "utf-8"  # tests read their subprocesses' output as UTF-8

collect_less_often()

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

import os

# The matrices are small and the tests run in parallel: BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

"""The entry point of `make compare`."""

import os
import sys

if __name__ == "__main__":
    # NumPy and PROJ read these as they load, here and in the processes that start from here.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["PROJ_NETWORK"] = "OFF"

    from compare.command import main

    sys.exit(main(sys.argv[1:]))

"""The `gsoccp` command."""

import os

BLAS_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    # Before NumPy loads: solver processes with several BLAS threads each slow one another down a hundredfold.
    os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))

    from gsoccp_api.cli import app

    app(prog_name="gsoccp")


if __name__ == "__main__":
    main()

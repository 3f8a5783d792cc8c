"""The `gsoccp` command."""

import os
import sys

BLAS_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    # Before NumPy loads: solver processes with several BLAS threads each slow one another down a hundredfold.
    os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))

    # A modelling tool makes both of these calls for every solve, so they load nothing that the others need.
    arguments = sys.argv[1:]
    if arguments in (["-v"], ["--version"]):
        from gsoccp_api.version import version

        print(f"gsoccp {version()}")
    elif "-AMPL" in arguments:
        from gsoccp_api.ampl import run

        run([argument for argument in arguments if argument != "-AMPL"])
    else:
        from gsoccp_api.cli import app

        app(prog_name="gsoccp")


if __name__ == "__main__":
    main()

"""The fork server of the API's helpers."""

from gsoccp_worker.forking.server import Service, main


def _service() -> Service:
    from gsoccp import warmup
    from gsoccp_api.helpers import inside
    from gsoccp_worker.logs import log

    compiled = "the kernels for checking points are compiled"
    return Service(inside.serve, inside.load_reading, warmup.load_checks, lambda: warmup.warm_up_checks(log), compiled)


main(_service)

from gsoccp.compiled.cache import cache_directory
from gsoccp.warmup import warm_up
from tests.jobs.workloads import SMALL, with_options
from tests.servers import READY_SECONDS, Deployment, wait_until


def test_a_service_is_ready_before_every_kernel_is_and_compiling_uses_up_no_time(tmp_path):
    """The cache lacks the kernel of the paper's methods, which takes far longer to compile than the job may run."""
    warm_up()
    kernels = list(cache_directory().glob("*.kernel"))
    kept = [kernel for kernel in kernels if not kernel.name.startswith("run_starts-")]
    assert len(kept) < len(kernels)
    (tmp_path / "cache").mkdir()
    for kernel in kept:
        (tmp_path / "cache" / kernel.name).symlink_to(kernel)
    with Deployment(tmp_path, workers=1, env={"GSOCCP_CACHE_DIR": tmp_path / "cache"}) as service:
        http, request = service.http, with_options(SMALL, formulation="two_in_one", time_limit=1)
        path = f"/jobs/{http.post('/solve', json=request).json()['id']}"
        wait_until(lambda: "compil" in http.get(path).text.lower(), what="the job to say why it waits")
        assert http.post("/solve?wait=60", json=SMALL).json()["result"]["outcome"] == "solved"
        assert "every kernel is compiled" not in service.api.log
        result = wait_until(lambda: (job := http.get(f"{path}?wait=60").json())["finished_at"] and job["result"], 600)
        assert result["summary"]["starts"] == 20 and "time limit" not in result["message"]
        wait_until(lambda: "every kernel is compiled" in service.api.log, READY_SECONDS)

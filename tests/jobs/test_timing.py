import pytest

from gsoccp.compiled import control
from gsoccp.work.unopened import unopened_batch, unopened_solve
from gsoccp_worker.solvers import processes, timing


@pytest.mark.parametrize("begun", [0, 0.3, timing.GRACE_SECONDS + 0.1])
def test_a_stopped_job_s_merge_has_time_to_list_and_is_killed_within_two_seconds(begun):
    deadline, grace = timing.of_merge(0, begun, can_end_unmerged=True)
    assert deadline > begun and grace >= timing.LISTING_SECONDS and deadline + grace < 1.8


def test_a_job_that_was_never_read_claims_nothing():
    result, batch = unopened_solve("time_limit"), unopened_batch(3, "time_limit")
    assert (result.outcome, result.summary.starts, batch.not_run) == ("not_found", 0, 3)
    assert "time limit" in result.message and "time limit" in batch.message


def test_the_supervisor_and_the_kernels_mean_the_same_numbers():
    assert (processes.CANCEL, processes.DEADLINE, processes.PAUSE) == (control.CANCEL, control.DEADLINE, control.PAUSE)
    assert len(control.new_control()) == 3

import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest

import gsoccp
from gsoccp.schema.reading import read
from gsoccp.schema.requests import SolveRequest
from gsoccp.schema.table import Table
from gsoccp.work.preparing import prepare
from gsoccp.work.starts import Starts
from tests.core.cases import equations, nonneg

MARKET = {
    **nonneg("cost - p", "q - 12 + p"),
    "variables": ["q", "p"],
    "parameters": {"cost": 2},
    "definitions": {"revenue": "p*q"},
}
ROOTS = {**equations("a^2 - 4", "b^2 - 9"), "variables": ["a", "b"], "definitions": {"both": "a*b"}}


def run_script(text):
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(text)], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_values_hold_the_variables_and_the_reported_definitions():
    assert gsoccp.solve(MARKET, {"report": ["revenue"]}).solutions[0].values == pytest.approx(
        {"q": 10, "p": 2, "revenue": 20}
    )
    assert gsoccp.solve(nonneg("x1 - 1")).solutions[0].values is None


@pytest.mark.parametrize(
    "x0",
    [
        {"b": -1, "a": 1},
        [{"a": 1, "b": -1, "both": 7}],
        pd.Series({"b": -1, "a": 1}),
        pd.DataFrame([{"b": -1, "a": 1}]),
        pd.Series({"first": 1, "second": -1}),
        pd.DataFrame({"start": [1, -1]}),
    ],
)
def test_a_start_may_be_given_by_name(x0):
    assert gsoccp.solve(ROOTS, {"x0": x0}).solutions[0].x == pytest.approx([2, -3])


@pytest.mark.parametrize("options", [{}, {"starts": 5}, {"stop": "first_solution"}])
def test_what_a_start_leaves_out_is_as_without_it(options):
    def first_start(**more):
        return Starts(*prepare(read(SolveRequest, {"problem": ROOTS, "options": options | more}))).plan(0, 1)[0][0]

    assert first_start(x0={"b": 7}).tolist() == [first_start()[0], 7]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gsoccp.solve(MARKET, {"x0": {"qq": 1}}), "options.x0: 'qq' is not a variable; did you mean 'q'"),
        (lambda: gsoccp.solve(MARKET, {"x0": [{"q": 1}, {"cost": 1}]}), r"options.x0\[1\]: 'cost' is a parameter"),
        (lambda: gsoccp.solve_batch([MARKET, ROOTS], {"x0": {"q": 1}}), r"problems\[1\]: options.x0: 'q' is not"),
        (lambda: gsoccp.check(MARKET, {"q": 1}), "x: has no value for p"),
        (lambda: gsoccp.check(MARKET, [1]), "x: has 1 entry, but the problem needs 2"),
    ],
)
def test_a_point_that_does_not_fit_is_refused(call, message):
    with pytest.raises(gsoccp.InvalidInput, match=message):
        call()


def test_check_takes_names_and_gives_values_and_a_proof():
    verdict = gsoccp.check(MARKET, {"p": 2, "q": 10}, report=True)
    assert (verdict.solved, verdict.values["revenue"]) == (True, 20)
    assert max(verdict.proof.radius) < 1e-12
    assert gsoccp.check(MARKET, [10, 2], prove=False).proof is None


def test_a_sweep_is_one_table_however_it_is_asked_for():
    sets = [{"cost": 3}, {}, {"cost": 5}]
    results = gsoccp.solve_batch(problem=MARKET, parameter_sets=sets, options={"report": True})
    items = gsoccp.solve_batch({"problem": MARKET, "parameter_sets": sets, "options": {"report": True}})
    assert [result.solutions[0].x for result in results] == [item.result.solutions[0].x for item in items]
    for frame in map(gsoccp.to_frame, (results, items)):
        expected = [[0, 3, 9, 3, 27], [1, 2, 10, 2, 20], [2, 5, 7, 5, 35]]
        np.testing.assert_allclose(frame[["item", "cost", "q", "p", "revenue"]], expected)


def test_an_item_without_a_solution_keeps_its_row():
    frame = gsoccp.to_frame(gsoccp.solve_batch([equations("x1^2 - 1"), equations("0*x1 - 1")]))
    assert frame["outcome"].tolist() == ["solved", "solved", "infeasible"]
    assert sorted(frame["x1"].dropna()) == [-1, 1]


def test_names_keep_their_columns_and_stay_text_in_a_spreadsheet():
    agent = {"name": "a", "controls": ["outcome"], "maximize": "3*outcome", "subject_to": {"=1+1": "outcome <= 2"}}
    result = gsoccp.solve({"agents": [agent]})
    table = Table(result)
    assert table.csv_header().startswith(b"outcome_,solution,outcome,'=1+1,objective[a],objective,")
    assert table.csv_rows(result).startswith(b"solved,0,2.0,3.0,6.0,6.0,")


def test_a_result_names_its_cones():
    cones = [{"type": "free", "dim": 1}, {"type": "free", "dim": 2}, *[{"type": "coulomb", "dim": 2, "mu": [1, 1]}] * 2]
    result = gsoccp.solve({"F": {"matrix": np.eye(11)}, "cones": cones})
    assert [tuple(dict(run).values()) for run in result.cones] == [("free", 3, 1), ("coulomb", 2, 4)]


def test_a_batch_that_its_time_limit_cuts_short_warns():
    with pytest.warns(RuntimeWarning, match="time limit after 1 of 3 items"):
        assert len(gsoccp.solve_batch([MARKET] * 3, {"time_limit": 1e-9})) == 1


def test_first_calls_are_safe_from_threads_and_across_a_fork_and_ctrl_c_stops_a_solve():
    script = """
        import gc, os, signal, threading, time
        import gsoccp

        thresholds, outcomes = gc.get_threshold(), []
        def solve():
            # Loading the kernels takes longer than this limit.
            outcomes.append(gsoccp.solve({"F": ["x1^2 - 4", "x2"]}, {"time_limit": 0.3, "starts": 1}).outcome)
        threads = [threading.Thread(target=solve) for _ in range(4)]
        for thread in threads:
            thread.start()
        children = []
        for _ in range(3):
            time.sleep(0.3)
            if (child := os.fork()) == 0:
                os._exit(gsoccp.solve({"F": ["x1 - 1"]}).outcome != "solved" or gc.get_threshold() != thresholds)
            children.append(child)
        for thread in threads:
            thread.join()
        print(*set(outcomes), gc.get_threshold() == thresholds, *{os.waitpid(child, 0)[1] for child in children})

        for n in (2, 50):  # on the calling thread, and on another
            rows = [f"x{k + 1}^2 + 1" for k in range(n)]
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                gsoccp.solve({"F": rows, "cones": [{"type": "free", "dim": n}]}, {"starts": 10**6, "time_limit": 1e5})
            except KeyboardInterrupt:
                print("stopped")
    """
    assert run_script(script) == ["solved", "True", "0", "stopped", "stopped"]

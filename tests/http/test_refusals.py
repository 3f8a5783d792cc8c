import pytest

from tests.http.cases import AFFINE, ENDLESS, bearer, problem_details

BODY_ROUTES = ["/solve", "/batch", "/compare", "/check", "/validate"]


@pytest.mark.parametrize("route", BODY_ROUTES)
@pytest.mark.parametrize("body", [b"", b"{", b"problem=1", b"\xff\xfe\x00"])
def test_what_is_not_json_is_a_400(server, route, body):
    assert "not JSON" in problem_details(server.http.post(route, content=body), 400)["detail"]


def test_a_bad_expression_has_its_field_and_position(server):
    refusal = problem_details(server.http.post("/solve", json={"problem": {"F": ["x1", "x2 + y"]}}), 422)
    assert (refusal["field"], refusal["position"]) == ("problem.F[1]", 6)
    assert refusal["detail"].startswith("problem.F[1], position 6: ")


@pytest.mark.parametrize(
    ("target", "field"),
    [
        ("/jobs/any?wait=61", "wait"),
        ("/jobs/any?wait=nan", "wait"),
        ("/jobs/any?wait=soon", "wait"),
        ("/jobs?limit=1001", "limit"),
        ("/jobs?offset=-1", "offset"),
        (f"/jobs/any/runs?offset={10**30}", "offset"),
    ],
)
def test_a_bad_query_parameter_is_named(server, target, field):
    assert problem_details(server.http.get(target), 422)["field"] == field


def test_an_unknown_query_parameter_is_refused_with_the_nearest(server):
    assert "`wait`" in problem_details(server.http.post("/solve?wiat=5", json={"problem": AFFINE}), 422)["detail"]


def test_a_refusal_stays_short_whatever_it_quotes(server):
    assert len(problem_details(server.http.get("/jobs", params={"q" * 20_000: 1}), 422)["detail"]) < 1100


@pytest.mark.parametrize("route", ["", "/runs", "/runs.csv", "/solutions.csv", "/items", "/request"])
@pytest.mark.parametrize("job", ["unknown", "%00", "%F0%9F%A4%94", "x" * 5000])
def test_an_unknown_job_is_a_404(server, job, route):
    assert "no such job" in problem_details(server.http.get(f"/jobs/{job}{route}"), 404)["detail"]


def test_an_unknown_route_is_a_404_with_the_nearest(server):
    assert "/solve?" in problem_details(server.http.post("/solve/"), 404)["detail"]


@pytest.mark.parametrize(
    ("path", "allowed"), [("/solve", "POST"), ("/jobs/any", "DELETE, GET, HEAD"), ("/health", "GET, HEAD")]
)
def test_a_wrong_method_is_a_405_that_lists_the_right_ones(server, path, allowed):
    response = server.http.put(path)
    problem_details(response, 405)
    assert response.headers["Allow"] == allowed


def test_a_full_queue_is_a_429_that_says_when_to_return(guarded):
    alice = bearer("alice-key")
    responses = [guarded.http.post("/solve", json=ENDLESS, headers=alice) for _ in range(4)]
    for response in responses:
        if response.is_success:
            guarded.http.delete(response.headers["Location"], headers=alice)
    assert responses[0].status_code == 202
    problem_details(responses[-1], 429)
    assert int(responses[-1].headers["Retry-After"]) > 0

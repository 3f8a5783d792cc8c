"""Problems and checks that the HTTP tests share."""

# Nonsymmetric and strongly monotone: F(5, 3, 4) = (5, -3, -4), so that is the one solution.
MATRIX = [[2, 1, 0], [-1, 3, 1], [0.03125, -2, 4]]
OFFSET = [-8, -11, -14.15625]
AFFINE = {"F": {"matrix": MATRIX, "offset": OFFSET}}
SOLUTION = [5, 3, 4]

# For load > 1 the solution is ((load - 1) / 2, (1 - load) / 2).
LOADED = {"F": ["x1 + 1", "x2 + load"], "parameters": {"load": 2}}

UNSOLVABLE = {"F": ["x1^2 + 1"], "cones": [{"type": "free", "dim": 1}]}

# Minutes of work, unless it is stopped.
ENDLESS = {
    "problem": {
        "F": [f"2 + sin(x{row} * x{row % 30 + 1})" for row in range(1, 31)],
        "cones": [{"type": "free", "dim": 30}],
    },
    "options": {"starts": 1_000_000, "max_iterations": 200, "max_solutions": 2},
}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def problem_details(response, status):
    """The document of a refusal, which must have this status and the form of RFC 9457."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status
    assert document["type"] and document["title"] and document["detail"]
    return document


def finished(response):
    assert response.status_code == 200, response.text
    job = response.json()
    assert job["status"] == "finished", job
    return job

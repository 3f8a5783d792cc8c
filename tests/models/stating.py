"""Short ways to state and solve a model."""

import gsoccp

DUOPOLY = {
    "parameters": {"tax": 1, "cap": 2},
    "definitions": {"price": "12 - q1 - q2"},
    "agents": [
        {"name": "a", "controls": ["q1"], "maximize": "(price - tax)*q1", "subject_to": {"capacity": "q1 <= cap"}},
        {"name": "b", "controls": ["q2"], "maximize": "(price - tax)*q2"},
    ],
    "bounds": {"q1": [0, None], "q2": [0, None]},
}


def program(minimize, controls="x y", subject_to=None, **fields):
    agent = {"name": "me", "controls": controls.split(), "minimize": minimize, "subject_to": subject_to}
    return {"agents": [agent], **fields}


def only_solution(problem, **options):
    result = gsoccp.solve(problem, {"starts": 8, **options})
    assert (len(result.solutions), result.warnings) == (1, []), result.message
    assert "second-order condition fails" not in result.message
    return result.solutions[0]

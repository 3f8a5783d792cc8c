"""Text as people's tools write it, through the page's own readers. What could be read two ways is refused."""

import numpy as np

READ = """async ([type, texts]) => {
    const { readText } = await import("./static/editor/codecs.js");
    const read = (text) => { try { return readText(type, text); } catch (error) { return error.message; } };
    return texts.map(read);
}"""
WIDE = np.arange(900).reshape(30, 30) / 8 - 50
MATRICES = [
    "2\t-0.5\r\n1\t3\r\n",
    "2\t-0,5\n1\t3",
    "2,00E+00\t−0,50\n1\t3\t\n",
    "2,-0.5\n1,3",
    "2, -0.5,\n1, 3",
    "2;-0,5\n1;3",
    "2 -0,5\n1 3",
    "2 -.5; 1 3",
    "2,-0.5;1,3",
    "[2 -0.5; 1 3]",
    ">> M = [2, ...\n -0.5; 1, +3];",
    "M = [2 -0.5 % first\n     1 3]",
    "M =\n\n    2.0000   -0.5000\n    1.0000    3.0000\n",
    "[[2,-0.5],[1,3]]",
    "M = np.array([[2, -0.5],\n [1, 3]])",
    str(np.array([[2, -0.5], [1, 3]])),
    repr(np.array([[2, -0.5], [1, 3]], np.float32)),
]


def read(page, kind, texts):
    return dict(zip(texts, page.evaluate(READ, [kind, list(texts)]), strict=True))


def assert_refused(page, kind, causes):
    for text, answer in read(page, kind, causes).items():
        assert isinstance(answer, str) and causes[text] in answer, text


def test_matrices_and_vectors_are_read_as_their_tools_write_them(page):
    assert read(page, "matrix", MATRICES) == {text: [[2, -0.5], [1, 3]] for text in MATRICES}
    assert list(read(page, "matrix", [str(WIDE), repr(WIDE)]).values()) == [WIDE.tolist()] * 2
    vectors = ["1\n-0,5\n", "1\t-0.5", "1, -0.5", "1; -0.5", "q = [1 -0.5]';", "[1\n-0.5]", "array([[1.], [-0.5]])"]
    assert read(page, "vector", vectors) == {text: [1, -0.5] for text in vectors}
    assert list(read(page, "vector", [str(WIDE[0]), repr(WIDE[0])]).values()) == [WIDE[0].tolist()] * 2
    assert list(read(page, "vector", ["1 - tax\n2"]).values()) == [["1 - tax", 2]]
    refusals = {
        "1\t2\n3": "This row has 1 number",
        "1\t\t2\n3\t4\t5\n6\t7\t8": "empty",
        "a\tb\n1\t2\n3\t4": "“a” is not a number",
        "1\t2\t3\n4\t5\t6": "last column",
        "1,500\t2\n3\t4": "decimals or thousands",
        "1,5\t2.000\n3\t4": "decimals or thousands",
        "[1 - 2; 3 4 5; 6 7 8]": "“-” is not a number",
        "[1 2; 3 4]'": "transposed",
        "np.array([[1, 2], [3, 4]]).T": "transposed",
        "-np.array([[1, 2], [3, 4]])": "“-” is not a number",
        "50%\t1\n2\t3": "percentage",
        "1.0e+03 *\n\n 1 2\n 3 4": "common factor",
        "Columns 1 through 2\n 1 2\n 3 4": "groups of columns",
        str(np.eye(40)): "left out",
    }
    assert_refused(page, "matrix", refusals)
    assert_refused(page, "vector", {"1 2\n3 4": "one row or one column", "[1 2; 3 4]": "one row or one column"})


def test_lists_bounds_and_rows_are_read_one_way_or_refused(page):
    lists = {
        "1,2,3": [1, 2, 3],
        "0, 5": [0, 5],
        "[0,5]": [0, 5],
        "(0,5)": [0, 5],
        "1 −2 inf": [1, -2, "inf"],
        "cap - 1, max(a, b)": ["cap - 1", "max(a, b)"],
        "(a + b)*(c)": ["(a + b)*(c)"],
    }
    assert read(page, "numbers", lists) == lists
    assert_refused(page, "numbers", dict.fromkeys(["0,5", "1 0,5", "0,5; 1", "0,5, 1"], "one number or two"))
    bounds = {
        "0 <= q <= 2*cap": {"q": [0, "2*cap"]},
        "5 ≥ q ≥ low": {"q": ["low", 5]},
        "q >= 0\nq <= cap": {"q": [0, "cap"]},
        "1 >= q\n-1 <= p": {"q": [None, 1], "p": [-1, None]},
    }
    assert read(page, "bounds", bounds) == bounds
    assert_refused(page, "bounds", {"q > 0": "Write this", "q >= 0,5": "or two", "q >= 0\nq >= 1": "twice"})
    rows = {"2 - 1": ["2 - 1"], "\tx1\t+ x2": ["x1\t+ x2"], "-3": ["-3"], "x1 -1": ["x1 -1"]}
    assert read(page, "lines", rows) == rows
    assert_refused(page, "lines", dict.fromkeys(["2\t-1", "2 -1", "[2, -1]", "x1\t-x2"], "row of a table"))

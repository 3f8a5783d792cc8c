import pytest

from gsoccp.formats import read_file
from tests.input.samples import refusal

TABLES = {
    "plain": "2,0.5,-1\n1234,3,4\n",
    "Windows, with a title and a header": "\ufeffMy model\r\n\r\nM1,M2,q\r\n2,0.5,-1,\r\n1234,3,4,\r\n,,,\r\n",
    "German": "sep=;\n2;0,5;-1\n1.234;3;4,0",
    "French, with labels": "a;2;0,5;−1\nb;1\u202f234;3;4\n",
    "quoted": '"2","0,5","-1"\n"1234","3","4"\n',
    "thousands": '2,0.5,-1\n"1,234",3,4\n',
    "tabs": "2\t.5\t-1\r1234\t3\t+4\r",
    "save -ascii": " 2.0e+00   5.0e-01  -1.0e+00\n 1.234D+03 3 4\n",
    "savetxt": "# M q\n2 0.5 -1\n1234 3 4\n",
    "pandas": ",0,1,2\n0,2,0.5,-1\n1,1234,3,4\n",
    "pandas, no index": "0,1,2\n2,0.5,-1\n1234,3,4\n",
    "R": '"V1" "V2" "q"\n"1" 2 0.5 -1\n"2" 1234 3 4\n',
    "q first": "q,x1,x2\n-1,2,0.5\n4,1234,3\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_M_and_then_q(name):
    for encoding in ("utf-8", "utf-16"):
        problem, _ = read_file(TABLES[name].removeprefix("\ufeff" * (encoding != "utf-8")).encode(encoding))
        assert (problem.F.csr().toarray().tolist(), problem.F.vector().tolist()) == ([[2, 0.5], [1234, 3]], [-1, 4])


REFUSED = {
    "line 2: a CSV file holds [M q], n rows of n + 1 numbers, but this has 2 rows of 2": "1,2\n3,4\n",
    "this has 2 rows of 2": ",a,b\n0,1,2\n1,3,4\n",
    "line 1: in '1,234' the mark may stand for decimals or for thousands": "1,234;2;3\n4;5;6\n",
    "line 2: in '1.500' the mark": "1;2;3\n4;1.500;6\n",
    "line 2: expected a number, got '0.5', where others have ','": "1,5;2;3\n4;0.5;6\n",
    "line 2: expected a number, got nothing": "1,2,3\n4,,6\n",
    "line 2: expected a number, got '#N/A'": "1,2,3\n4,#N/A,6\n",
    "line 1: expected a number, got '#DIV/0!'": "#DIV/0!,2,3\n4,5,6\n",
    "`q` is not the last": "q,b,a\n1,2,3\n4,5,6\n",
    "line 2: has fewer numbers than other rows": "1," * 30_000 + "1\n" + "1,2\n" * 29_999,
    "'1e999' overflows": "1,1e999\n",
    "the sign of the column `b`": "x1,x2,b\n1,2,3\n4,5,6\n",
    "'x2' stands before 'x1'": "x2,x1,q\n1,2,3\n4,5,6\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_guess_is_refused(message):
    assert message in str(refusal(read_file, REFUSED[message].encode()))

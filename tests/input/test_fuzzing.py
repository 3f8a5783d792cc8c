import random

import pytest

from tests.input.fuzzing import FUZZERS


@pytest.mark.parametrize("fuzzer", FUZZERS)
def test_random_input_is_read_rightly_or_refused_briefly(fuzzer):
    for seed in range(600):
        fuzzer(random.Random(seed))

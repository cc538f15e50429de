import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from regional.store.state_files import read_state, write_state


@pytest.mark.parametrize("dtype", ["float64", "float32", "int16", "bool", "U3"])
def test_arrays_come_back_exactly_from_strict_json(tmp_path, dtype):
    @given(arrays(dtype, array_shapes(min_side=0, max_side=12)))
    def check(array):
        write_state({"nest": [array, float("inf"), None]}, tmp_path)
        json.loads((tmp_path / "state.json").read_text(), parse_constant=pytest.fail)
        found, infinite, nothing = read_state(tmp_path)["nest"]
        np.testing.assert_array_equal(found, array, strict=True)
        assert (infinite, nothing) == (np.inf, None)

    check()

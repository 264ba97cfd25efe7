import math
from dataclasses import replace

import pytest

import podline

FIRST, LAST = podline.Stop("up", 1, "A", 1.0, 3.0, "A"), podline.Stop("up", 2, "B", hub="B")


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (replace(FIRST, direction="down"), "up stop 1 has the direction 'down'"),
        (replace(FIRST, line="7"), "up stop 2 names the line ''"),
        (replace(FIRST, km_to_next=-1), "up stop 1 needs a distance"),
        (replace(FIRST, minutes_to_next=math.nan), "up stop 1 needs a distance"),
        (replace(FIRST, running_times=((420, math.inf),)), "up stop 1 needs a distance"),
        (replace(FIRST, seq=2), "seq must rise"),
    ],
)
def test_a_line_built_in_python_refuses_unclear_stops(first, message):
    assert podline.Line((FIRST, LAST)).hubs == ("A", "B")
    with pytest.raises(podline.InputError, match=message):
        podline.Line((first, LAST))

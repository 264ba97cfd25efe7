"""When a unit can be at each place of a timed network, and still end the day at a depot.

`model/reach.py` answers a like question from the case alone. It stays apart, since the readers of a case ask it before
any table is compiled.
"""

import numpy as np

from podline.model.arrays import Flags, Ints


def time_windows(
    tails: tuple[Ints, Ints], heads: tuple[Ints, Ints], is_source: Flags, is_sink: Flags, steps: int
) -> tuple[Ints, Ints]:
    """By place: the first step at which a unit can be there, and the last from which it still gets to a sink.

    The arcs lead from (place, step) in `tails` to (place, step) in `heads`. Units are taken to wait anywhere.
    """
    (tail, tail_step), (head, head_step) = tails, heads
    earliest, latest = np.where(is_source, 0, steps + 1), np.where(is_sink, steps, -1)
    while True:
        width = (latest - earliest).sum()
        onward, back = tail_step >= earliest[tail], head_step <= latest[head]
        np.minimum.at(earliest, head[onward], head_step[onward])
        np.maximum.at(latest, tail[back], tail_step[back])
        if (latest - earliest).sum() == width:
            return earliest, latest

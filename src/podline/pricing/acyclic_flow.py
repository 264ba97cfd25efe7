"""Flows on an acyclic network whose arcs are stored."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from podline.model.arrays import Floats, Ints

_NO_FLOW = 1e-6


def incidence(tail: Ints, head: Ints, nodes: int) -> sparse.csr_array:
    """By [node, arc]: 1 where it leaves, and -1 where it arrives."""
    places = np.append(tail, head), np.tile(np.arange(len(tail)), 2)
    return sparse.csr_array((np.repeat([1.0, -1.0], len(tail)), places), (nodes, len(tail)))


def peeled_paths(first: Ints, head: Ints, sources: Ints, flow: Floats) -> Iterator[tuple[list[int], float]]:
    """The flow as paths, each along the fullest arcs. Node n has the arcs from first[n] up to first[n + 1]."""
    flow = flow.copy()
    for source in sources:
        while flow[first[source] : first[source + 1]].max(initial=0) > _NO_FLOW:
            node, path = source, []
            while first[node] < first[node + 1]:
                path.append(int(first[node] + flow[first[node] : first[node + 1]].argmax()))
                node = head[path[-1]]
            share = float(flow[path].min())
            if share > _NO_FLOW:
                yield path, share
            flow[path] -= max(share, _NO_FLOW)

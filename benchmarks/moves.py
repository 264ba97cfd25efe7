"""How the time and memory of one move of the search grow with the size of a generated line, and with its network.

python benchmarks/moves.py
"""

import time

import podline
from podline.kernels.lanes import WIDTH
from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.chain import Chain
from podline.methods.annealing.refit import fill
from podline.model.examples import example_network
from podline.problem.network import build_network
from podline.worstcase.queues import riders_of

SIZES = ((17, 15, 2), (34, 18, 3), (101, 24, 8))  # stops, hours, sites
LINES = (1, 6, 20)
# Moves that keep to one line; those that take in a second or third cost as much more.
PARAMS = SearchParams(line_pairs=0.0)


def measure(case: podline.Case) -> tuple[float, float]:
    """Seconds a move, with its share of the edits and swaps; and the bytes a step that a sweep of 16 levels fills."""
    chain = Chain(build_network(case), riders_of(case), new_random_state(0), PARAMS)
    chain.load([], chain.network.hubs.most_posts.clip(max=2).tolist())
    for _ in fill(chain, chain.network.most_units, must_pay=True):
        pass
    for _ in range(5):  # past the first rush of improvements
        chain.anneal(0.05, 5e7 * len(case.lines))
        chain.watch()
    moves, began = chain.moves, time.process_time()
    chain.anneal(0.05, 1e9)
    seconds = (time.process_time() - began) / (chain.moves - moves)
    scopes = [near.scope for near in chain.neighbourhoods.for_new_units]
    rows = max(scope.row_count - scope.rows.dormant.sum() for scope in scopes)
    return seconds, 4 * WIDTH * rows


def main() -> None:
    measure(podline.generate_case(5, 1))  # compiles
    first = None
    for stops, hours, sites in SIZES:
        case = podline.generate_case(stops, hours, sites)
        cells, (seconds, _) = case.grid.nominal.size, measure(case)
        first = first or (cells, seconds)
        print(f"{cells / first[0]:.1f} × the size: {1e6 * seconds:.0f} µs a move, {seconds / first[1]:.1f} × the time")
    first = None
    for lines in LINES:
        seconds, memory = measure(example_network(lines))
        first = first or (seconds, memory)
        print(
            f"{lines} lines: {1e6 * seconds:.0f} µs a move, {seconds / first[0]:.2f} × the time and "
            f"{memory / first[1]:.2f} × the memory"
        )


if __name__ == "__main__":
    main()

"""How the time of one move of the search grows with the size of a generated line.

python benchmarks/moves.py
"""

import time

import podline
from podline.kernels.chance import new_dice
from podline.methods.advice import Outfit
from podline.methods.auto.chain import Chain
from podline.methods.auto.refit import fill
from podline.network.network import build_network
from podline.worstcase.queues import riders_of

SIZES = ((17, 15, 2), (34, 18, 3), (61, 20, 5), (101, 24, 8))  # stops, hours, sites


def main() -> None:
    smallest = None
    for stops, hours, sites in SIZES:
        case = podline.generate_case(stops, hours, sites)
        chain = Chain(build_network(case), riders_of(case), new_dice(0))
        chain.load([], posts := (1,) * sites)
        for _ in fill(chain, Outfit(chain.network.most_vehicles, posts), must_pay=True):
            pass
        for _ in range(10):  # past the first rush of improvements
            chain.anneal(0.05, 10**8)
            chain.watch()
        moves, began = chain.moves, time.process_time()
        chain.anneal(0.05, 2 * 10**9)
        cells, seconds = case.grid.nominal.size, (time.process_time() - began) / (chain.moves - moves)
        smallest = smallest or (cells, seconds)
        print(
            f"{2 * stops - 2} segments, {case.steps} steps, {sites} sites: {1e6 * seconds:.0f} µs a move; "
            f"{cells / smallest[0]:.1f} × the size, {seconds / smallest[1]:.1f} × the time"
        )


if __name__ == "__main__":
    main()

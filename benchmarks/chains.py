"""What more cores would gain, simulated: that many searches take turns on one core, each with the same work.

python benchmarks/chains.py [ROUNDS]
"""

import sys

from podline.methods.common.job import Job, Limits
from podline.model.examples import example_line
from podline.solving.auto import solve_auto


def main() -> None:
    rounds, costs = int(sys.argv[1]) if sys.argv[1:] else 300, []
    for cores, chains in ((2, 1), (4, 3), (8, 6), (16, 12)):  # the bound has the other cores
        job = Job(example_line(), Limits(iterations=rounds))
        solve_auto(job, chains_in_turns=chains)
        costs.append(job.upper_bound)
        print(f"{cores} cores, {chains} searches: {costs[-1]:,.1f}, {costs[-1] / costs[0]:.4f} × that of 2", flush=True)


if __name__ == "__main__":
    main()

"""Run as a script, this proves a bound for a small line, which leaves the bound's kernels in the cache."""

from podline.methods.bound.prover import Prover
from podline.methods.budget import Budget
from podline.methods.job import Job, Limits
from podline.model.generator import generate_case

_STEPS = 12

if __name__ == "__main__":
    budget = Budget(job := Job(generate_case(stops=5, hours=1, sites=1), Limits(iterations=_STEPS)))
    for _ in Prover(job, budget).steps():
        budget.rounds += 1

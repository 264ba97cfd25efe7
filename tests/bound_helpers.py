"""What the tests of the lower bound share."""

import itertools

from podline.methods.common.budget import Budget
from podline.methods.common.job import Job, Limits
from podline.methods.lagrangian.policy import even_policy, improved_policy
from podline.methods.lagrangian.prover import Prover


def random_policy(riders, random):
    return improved_policy(riders, even_policy(riders), *random.random((2, *riders.nominal.shape)), 0.6)


def proven(case, steps, threads=1):
    """The prover after that many steps on its own, with no search."""
    job = Job(case, Limits(iterations=1))
    prover = Prover(job, Budget(job), threads)
    for _ in itertools.islice(prover.steps(), steps):
        pass
    return prover

"""Run as a script, this leaves the search's kernels in the cache. They take longer to compile than all the others."""

from podline.kernels.random import new_random_state
from podline.methods.annealing.annealing_params import SearchParams
from podline.methods.annealing.chain import Chain
from podline.methods.common.job import Job, Limits
from podline.model.generator import generate_case

if __name__ == "__main__":
    job = Job(generate_case(stops=5, hours=1, sites=1), Limits())
    Chain(job.network, job.riders, new_random_state(0, 0), SearchParams()).compile()

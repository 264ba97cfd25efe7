import numpy as np

from podline.problem.resources import by_resource, resource_numbers, usage_of


def random_prices(network, seed):
    random, prices = np.random.default_rng(seed), by_resource(network)
    prices.run[:], prices.post[:] = random.uniform(-14, 2, prices.run.shape), random.uniform(0, 1, prices.post.shape)
    prices.running_on[:] = random.uniform(-4, 0, prices.run.shape) * network.legs.through[:, None]
    prices.start[:], prices.end[:] = random.normal(0, 2, (2, len(network.hubs)))
    prices.night[:] = random.uniform(-1, 2, len(network.hubs)).clip(0)
    prices.space[:] = random.uniform(0, 2, prices.space.shape)
    prices.deadhead[:] = random.uniform(0, 3, prices.deadhead.shape)
    return prices


def priced_cost(network, duty, prices):
    resources, amounts = usage_of(network, resource_numbers(network), duty)
    return duty.cost(network) + prices.flat[resources] @ amounts

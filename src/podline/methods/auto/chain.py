"""One annealing run on a fixed fleet and fixed posts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from podline.kernels.chance import Dice, uniform
from podline.methods.advice import Advice, Outfit
from podline.methods.auto.moves import MOVES, anneal, choose, look_at, losses, new_search, replace
from podline.methods.auto.redraw import Mood
from podline.methods.auto.roster import DRAFTS, book, new_roster, routes_in
from podline.methods.scale import run_price, run_steps
from podline.model.arrays import Flags, Floats
from podline.network.network import Network
from podline.network.route import Route, posts_in_use
from podline.network.sweep import new_board
from podline.worstcase.adversary import Adversary, WorstCase
from podline.worstcase.queues import Riders
from podline.worstcase.window import from_lanes, in_lanes, new_crowd

_MOST_LEVELS = 512


@dataclass(frozen=True)
class Candidate:
    """A plan without idle vehicles or posts."""

    routes: list[Route]
    outfit: Outfit
    worst: WorstCase
    cost: float
    """Its proven worst-case cost."""


class Chain:
    def __init__(self, network: Network, riders: Riders, dice: Dice) -> None:
        self.network, self.riders, self.adversary = network, riders, Adversary(riders)
        self.advice: Advice | None = None
        self.price = run_price(network, riders)
        empty = new_roster(network, [], network.most_posts)
        self._search = new_search(empty, new_crowd(riders, network.seats), new_board(network, _MOST_LEVELS), dice)
        running = (network.run_kwh / (network.arrival - np.arange(network.steps))).max()
        gains = network.band_gain[network.most_posts > 0].max(axis=1, initial=0)
        self._base_mood = Mood(
            temperature=0.0,
            window_steps=1.2 * float(run_steps(network).mean()) * min(len(network.leg_origin), 12),
            level_kwh=min(0.15 * float(network.run_kwh.mean()), network.window_kwh / 16) or network.window_kwh,
            strict=False,
            most_kwh_per_step=max(float(running), network.turn_kwh / network.turn_steps),
            slowest_gain_kwh=float(gains[gains > 0].min(initial=network.window_kwh)),
            rent=np.zeros((0, 0)),
            kwh_worth=0.0,
        )

    @property
    def moves(self) -> int:
        return int(self._search.tally[MOVES])

    @property
    def routes(self) -> list[Route]:
        return routes_in(self._search.roster)

    def chance(self) -> float:
        return uniform(self._search.dice)

    def load(self, routes: Sequence[Route], site_posts: Sequence[int]) -> None:
        posts = self.network.most_posts.copy()
        posts[1:-1] = site_posts
        roster, vehicles = new_roster(self.network, routes, posts), self._search.crowd.vehicles
        vehicles.fill(0)
        for row in range(DRAFTS, len(roster.length)):
            book(self.network, roster, vehicles, row, 0, roster.length[row], 1)
        self._search = self._search._replace(roster=roster)
        self.watch(1.0)

    def _seats(self) -> Floats:
        return self.network.seats * from_lanes(self._search.crowd.vehicles, len(self.riders.nominal))

    def watch(self, pull: float = 0.5) -> float:
        """Let the adversary's prices follow the plan; returns an upper bound on the plan's cost."""
        adversary, crowd, steps = self.adversary, self._search.crowd, self.network.steps
        ceiling = adversary.adapt(self._seats(), pull)
        crowd.price[:] = in_lanes(adversary.segment_price[:, None] + adversary.step_price)
        lasting = (
            np.rint(adversary.marginal / self.riders.wait_cost) if self.riders.wait_cost else 0 * adversary.marginal
        )
        crowd.longest[:] = in_lanes(np.where(lasting < steps - np.arange(steps), lasting, 0)).max(axis=2)
        roster = self._search.roster
        return self._operator(int(np.count_nonzero(roster.length[DRAFTS:])), roster.plugged[1:-1].max(axis=1)) + ceiling

    def _operator(self, vehicles: int, site_posts: Sequence[int]) -> float:
        network = self.network
        capital = network.vehicle_cost * max(vehicles, network.fewest_vehicles) + network.post_cost * sum(site_posts)
        return float(capital + self._search.roster.cost[DRAFTS:].sum())

    def _mood(self, warmth: float, heed: float = 0.0, strict: bool = False) -> Mood:
        temperature, advice = warmth * self.price, self.advice
        # Even without advice, a post is let go when it is not needed.
        rent = np.full((self.network.hubs, self.network.steps), 0.01 * temperature)
        return self._base_mood._replace(
            temperature=temperature,
            strict=strict,
            rent=rent + heed * advice.rent if advice else rent,
            kwh_worth=heed * advice.kwh_worth if advice else 0.0,
        )

    def anneal(self, warmth: float, work: int, heed: float = 0.0) -> None:
        """Warmth is the temperature as a share of a run's price; the advice's prices count with the weight `heed`."""
        anneal(self.network, self._search, self._mood(warmth, heed), work)

    def evict(self, overbooked: Flags) -> None:
        """Anneal for a moment with a forbidding rent on the posts at these [hub, step]."""
        mood = self._mood(0.1)
        mood = mood._replace(rent=mood.rent + 10 * self.price * overbooked)
        anneal(self.network, self._search, mood, 100 * self._search.roster.length.size * overbooked.size)
        self.watch()

    def employ(self, duty: int) -> float:
        """Give a vehicle the best whole day that is left for it; returns what that saves."""
        search, steps = self._search, self.network.steps
        look_at(search, 0, steps, 16)
        choose(search, 0, DRAFTS + duty, 0, steps)
        mood = self._mood(0.01, heed=1.0, strict=True)
        change = replace(self.network, search, mood, 1, 0.0)
        # The vehicle also brings a full battery, which its idle duty had been credited with.
        return max(0.0, -change) + mood.kwh_worth * self.network.window_kwh * (change < 0)

    def losses(self) -> Floats:
        """By duty: what the cost would rise by without it, its vehicle's price aside."""
        loss = np.zeros(len(self._search.roster.length) - DRAFTS)
        look_at(self._search, 0, self.network.steps, 16)
        losses(self.network, self._search, loss)
        return loss

    def candidate(self, precision: float, seconds: float = math.inf) -> Candidate:
        """The present plan, with its worst case closed to that share of its cost if the time allows."""
        routes = [route for route in self.routes if len(route.activities)]
        posts = tuple(posts_in_use(self.network, routes)[1:-1].max(axis=1).tolist())
        operator, seats = self._operator(len(routes), posts), self._seats()
        slack = precision * (operator + self.adversary.ceiling(seats))
        worst = self.adversary.attack(seats, slack=slack, seconds=seconds)
        outfit = Outfit(max(len(routes), self.network.fewest_vehicles), posts)
        return Candidate(routes, outfit, worst, operator + worst.upper_bound)

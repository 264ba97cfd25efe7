"""One Markov chain of plans, on a fixed fleet and fixed posts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from podline.kernels.random import RandomState, uniform
from podline.methods.annealing.annealing_params import AnnealingParams, SearchParams
from podline.methods.annealing.neighbourhood import Neighbourhood, Neighbourhoods
from podline.methods.annealing.roster import DRAFTS, apply_all, duties_in, footprints_of, new_roster
from podline.methods.annealing.search_state import new_search_state, with_roster
from podline.methods.annealing.selection import NewDay, losses, search
from podline.methods.common.guidance import DualGuidance, Investment, Posts
from podline.methods.common.scale import run_price
from podline.model.arrays import Flags, Floats, Ints
from podline.pricing.shortest_path import new_sweep_tables
from podline.problem.duties import NetworkDuty, crowding, deadhead_crews_cost, shortfall, vehicles_cost
from podline.problem.network import (
    Network,
    dearest_step,
    dearest_stop,
    depots_of,
    most_kwh_a_step,
    posts_cost,
    prices_vehicles,
)
from podline.problem.replay import night_cost
from podline.worstcase.adversary import Adversary, WorstCase
from podline.worstcase.queues import Riders
from podline.worstcase.window import follow_adversary, new_queue_tables

_IDLE_POST_PRICE = 0.01  # in temperatures: even without guidance, a post is let go when it is not needed
_EVEN_FOCUS = np.linspace(0, 1, 65)

TRIAL_TEMPERATURE = 0.1  # temperatures and penalties are multiples of `scale.run_price`
QUENCH_TEMPERATURE = 0.006
FOCUS = 0.6  # the share of windows that are opened where riders wait most; the others are spread evenly
_LEVEL_SHARE = 0.2  # a typical SoC level, as a share of a run's energy
_MOST_LEVELS = 512
_SWEEP_CELLS = 64_000_000  # the most that a sweep stores; on a large network it gets fewer levels
_MOST_PRICE_RISE = 0.1  # of μ, per batch
_QUEUE_MEMORY = 0.7  # per batch: how slowly the moves forget that a queue has lasted long
_LEAST_PENALTY = 0.5  # it rises while the plan has faults, and falls back otherwise
_PENALTY_GROWTH = 1.25
_PENALTY_DECAY = 0.9
_HIGHEST_PENALTY_BY = 0.8  # this share of a run


@dataclass(frozen=True)
class Candidate:
    """A plan without idle units or posts."""

    duties: list[NetworkDuty]
    investment: Investment
    worst: WorstCase
    cost: float
    """Its proven worst-case cost, plus the highest penalty for what it misses."""
    feasible: bool


class Chain:
    def __init__(self, network: Network, riders: Riders, random: RandomState, params: SearchParams) -> None:
        self.network, self.riders, self.params, self.adversary = network, riders, params, Adversary(riders)
        self.guidance: DualGuidance | None = None
        self.neighbourhoods = Neighbourhoods(network, riders, params)
        self.price = run_price(network, riders)
        self.penalty = _LEAST_PENALTY * self.price
        # One missed window may take a unit of its own, a post, and a day's running to get there and back.
        day = network.steps * dearest_step(network) + dearest_stop(network)
        post = float((network.hubs.post_cost + network.hubs.site_cost)[network.hubs.most_posts > 0].max(initial=0))
        self.most_penalty = 2 * (network.unit_cost + post + day + self.price)
        self.price_share = params.price_share
        """Of the μ that would clear the budgets: what the moves see."""
        self.faults = 0.0
        """At the last `watch`: windows and kept trips missed, spaces lacking, and the night's shortage in runs."""

        self._cells, rows = self.neighbourhoods.cells, self.neighbourhoods.whole.scope.row_count
        levels = int(np.clip(_SWEEP_CELLS // (rows * network.steps), 32, _MOST_LEVELS))
        empty = new_roster(network, [], footprints_of(network, self._cells))
        queues, tables = (
            new_queue_tables(riders, self._cells, network.seats, network.most_together),
            new_sweep_tables(network, rows, levels),
        )
        self._state = new_search_state(empty, queues, tables, random)
        self._run_kwh = float(network.run_kwh.mean()) or network.window_kwh

        gains = network.band_gain[network.hubs.most_posts > 0].max(axis=1, initial=0)
        self._base = AnnealingParams(
            temperature=0.0,
            penalty=0.0,
            kwh_penalty=0.0,
            level_kwh=min(_LEVEL_SHARE * self._run_kwh, network.window_kwh / 16),
            strict=False,
            prices_vehicles=prices_vehicles(network),
            most_kwh_per_step=most_kwh_a_step(network),
            slowest_gain_kwh=float(gains[gains > 0].min(initial=network.window_kwh)),
            post_price=np.zeros((0, 0)),
            kwh_worth=0.0,
            focus=_EVEN_FOCUS,
            edit_share=params.edit_share,
            related_radius=params.related_radius,
        )

    @property
    def moves(self) -> int:
        return int(self._state.window.moves[0])

    @property
    def duties(self) -> list[NetworkDuty]:
        return duties_in(self._state.roster)

    @property
    def posts(self) -> Posts:
        """Those that may be used by day."""
        return tuple(self._state.roster.hubs.posts.tolist())

    def chance(self) -> float:
        return uniform(self._state.random)

    def load(self, duties: Sequence[NetworkDuty], posts: Sequence[int], same_seats: bool = False) -> None:
        """Unless the plan offers about the `same_seats` as the last, the adversary's prices start afresh."""
        state = self._state
        roster = new_roster(self.network, duties, state.roster.footprints)
        roster.hubs.posts = posts
        state.queues.units.fill(0)
        apply_all(self.network, roster, state.queues)
        self._state = with_roster(state, roster)
        if same_seats:
            self._operator()
        else:
            state.queues.longest.fill(0)
            self.watch(at_once=True)

    def _line_seats(self, segments: slice) -> Floats:
        return np.asarray(
            self.network.seats * self._state.queues.units.take(self._cells.position[segments]), dtype=float
        )

    def watch(self, at_once: bool = False) -> float:
        """Let the adversary's prices follow the plan; returns an upper bound on the plan's cost, with its penalties."""
        queues, params, ceiling = self._state.queues, self.params, 0.0
        pull, most_rise = (1.0, None) if at_once else (0.5, _MOST_PRICE_RISE)
        np.multiply(queues.longest, _QUEUE_MEMORY, out=queues.longest, casting="unsafe")
        queues.threatened.fill(0)
        for segments, line in self.adversary.lines:
            ceiling += line.adapt(self._line_seats(segments), pull, self.price_share, most_rise)
            prices = line.segment_price, line.step_price
            follow_adversary(queues, self._cells.position[segments], *prices, line.marginal, params.exact_queue_steps)
        return self._operator()[0] + ceiling

    def adapt_penalty(self, done: float) -> None:
        """However few batches a run has, a plan that misses something meets the highest penalty before it ends."""
        least = _LEAST_PENALTY * self.price
        if self.faults:
            floor = least * (self.most_penalty / least) ** (done / _HIGHEST_PENALTY_BY)
            self.penalty = min(max(_PENALTY_GROWTH * self.penalty, floor), self.most_penalty)
        else:
            self.penalty = max(_PENALTY_DECAY * self.penalty, least)

    def _operator(self) -> tuple[float, Ints]:
        """The operator's cost with the highest penalties, and the posts that it pays for. It also counts the faults."""
        network, roster = self.network, self._state.roster
        duties, slots = roster.duties[DRAFTS:], roster.slots
        posts = np.maximum(roster.plugged.max(axis=1), network.hubs.posts)
        roster.hubs.fewest_posts = posts
        cost = network.unit_cost * max(int(np.count_nonzero(duties.length)), network.fewest_units) + duties.cost.sum()
        cost += vehicles_cost(network, slots.units, slots.running_on)
        cost += deadhead_crews_cost(network, roster.deadheading)
        self.faults = missed = shortfall(network, slots.units, slots.running_on) + crowding(network, roster.standing)
        roster.night_stock.fill(0)
        np.add.at(roster.night_stock, duties.home, roster.stock[DRAFTS:])
        by_day = posts.copy()
        for depot in depots_of(network).tolist() if network.recharges else ():
            night, posts[depot], short = self._night(depot, self.most_penalty)
            cost, by_day[depot], self.faults = cost + night, 0, self.faults + short / self._run_kwh
        # Posts that the night needs anyway may be used by day.
        if network.recharges:
            roster.hubs.posts = np.maximum(roster.hubs.posts, np.where(network.hubs.is_depot, posts, 0))
        return float(cost + posts_cost(network, by_day) + self.most_penalty * missed), posts

    def _night(self, depot: int, penalty: float, more_kwh: float = 0.0) -> tuple[float, int, float]:
        roster = self._state.roster
        stock = roster.night_stock[depot].copy()
        stock[0] = max(0.0, stock[0] + more_kwh)
        return night_cost(self.network, depot, stock, int(roster.hubs.fewest_posts[depot]), self._kwh_penalty(penalty))

    def _kwh_penalty(self, penalty: float) -> float:
        return float(self.network.tariffs[-1] + penalty / self._run_kwh)

    def _batch(self, temperature: float, penalty: float, dual_weight: float = 0.0) -> AnnealingParams:
        """The parameters of a batch; the depots' night costs are set to them."""
        network, hubs, guidance = self.network, self._state.roster.hubs, self.guidance
        for depot in depots_of(network).tolist() if network.recharges else ():
            # Posts come whole, so the slope is taken across one of them.
            reach = max(float(network.hubs.night_kwh[depot]), self._run_kwh) / 2
            less, hubs.night_cost[depot], more = (self._night(depot, penalty, side * reach)[0] for side in (-1, 0, 1))
            hubs.kwh_cost[depot] = network.night_kwh_cost + (more - less) / (2 * reach)
        post_price = np.full((len(network.hubs), network.steps), _IDLE_POST_PRICE * temperature * self.price)
        return self._base._replace(
            temperature=temperature * self.price,
            penalty=penalty,
            kwh_penalty=self._kwh_penalty(penalty),
            post_price=post_price + dual_weight * guidance.post_price if guidance else post_price,
            kwh_worth=dual_weight * guidance.kwh_worth if guidance else 0.0,
        )

    def anneal(self, temperature: float, work: float, dual_weight: float = 0.0) -> None:
        """The temperature is a share of a run's price, and the guidance's prices count with `dual_weight`."""
        self._anneal(self._batch(temperature, self.penalty, dual_weight), work)

    def _anneal(self, batch: AnnealingParams, work: float) -> None:
        parts = math.ceil(work / self.params.neighbourhood_work) if self.neighbourhoods.are_several else 1
        batch = batch._replace(focus=self._focus())
        for _ in range(parts if len(self._state.roster.duties) > DRAFTS else 0):
            near = self.neighbourhoods.draw(self._state.random)
            search(self.network, self._state, near, batch, math.ceil(work / parts), NewDay())

    def compile(self) -> None:
        """Call the largest kernels, and no others, on the empty plan."""
        search(self.network, self._state, self.neighbourhoods.whole, self._batch(0.0, 0.0), 1, NewDay())
        self.losses()

    def _focus(self) -> Floats:
        odds, share = np.ones(self.network.steps), FOCUS
        waiting = sum(((line.marginal * line.riders.nominal).sum(axis=0) for _, line in self.adversary.lines), 0 * odds)
        if waiting.any():
            odds = (1 - share) * odds + share * waiting / waiting.mean()
        reached = np.append(0, odds.cumsum()) / odds.sum()
        return np.asarray(np.interp(_EVEN_FOCUS, reached, np.linspace(0, 1, len(reached))))

    def evict(self, overfull: Flags) -> None:
        """Anneal for a moment with a forbidding price on the posts at these [hub, step]."""
        batch = self._batch(TRIAL_TEMPERATURE, self.penalty)
        batch = batch._replace(post_price=batch.post_price + np.where(overfull, 10 * self.price, 0))
        self._anneal(batch, 100 * len(self._state.roster.duties) * self.network.steps * self.hubs_per_line)
        self.watch()

    @property
    def hubs_per_line(self) -> float:
        return 1 + len(self.network.legs) / (len(self.riders.line_segments) - 1) / 2

    def employ(self, duty: int, near: Neighbourhood, depot: int, least_gain: float, guided: bool = True) -> float:
        """Give an idle unit the best whole day that is left for it, if that gains as much; returns the gain."""
        batch = self._batch(QUENCH_TEMPERATURE, self.penalty, dual_weight=1.0 if guided else 0.0)
        batch = batch._replace(strict=True)
        # The unit also brings a full battery, which its idle duty had been credited with.
        battery = batch.kwh_worth * self.network.window_kwh
        gain = search(
            self.network, self._state, near, batch, 0, NewDay(DRAFTS + duty, depot, max(0.0, least_gain - battery))
        )
        return gain + battery if gain > 0 else 0.0

    def losses(self) -> Floats:
        """By duty: what the cost would rise by without it, its unit's price aside."""
        loss = np.zeros(len(self._state.roster.duties) - DRAFTS)
        losses(self.network, self._state, self.neighbourhoods.whole.blocks, self._batch(0.0, self.penalty), loss)
        return loss

    def candidate(self, precision: float, seconds: float = math.inf) -> Candidate:
        """The present plan, with its worst case closed to that share of its cost if the time allows."""
        duties, (operator, posts) = [duty for duty in self.duties if len(duty.activities)], self._operator()
        seats = np.zeros(self.riders.nominal.shape)
        for segments, _ in self.adversary.lines:
            seats[segments] = self._line_seats(segments)
        slack = precision * (operator + self.adversary.ceiling(seats))
        worst = self.adversary.attack(seats, slack=slack, seconds=seconds)
        investment = Investment(max(len(duties), self.network.fewest_units), tuple(posts.tolist()))
        return Candidate(duties, investment, worst, operator + worst.upper_bound, not self.faults)

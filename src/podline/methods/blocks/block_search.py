"""Blocks for a whole timetable: dives from the relaxation, then large neighbourhood search by smaller dives."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import takewhile

import numpy as np
from scipy import sparse

from podline.methods.blocks.best_blocks import BestBlocks, BlockSet
from podline.methods.blocks.block_dive import BlockDive
from podline.methods.blocks.formulation import BlockPath, Formulation
from podline.methods.blocks.restricted_master import RestrictedMaster
from podline.methods.blocks.site_choice import WHOLE, SiteChoice
from podline.model.arrays import Floats

_ROOT_ROUNDS, _TRIAL_ROUNDS = 400, 40  # of column generation: for the relaxation, and to judge a choice of posts
_HASTY_STEPS = 8
_MOST_MARGIN = 0.2
_MARGINS, _MENDED = (0.0, 0.015, 0.03), 0.35  # of the shared rows, and of the blocks planned anew
_SPARED = 0.3  # a fraction of a bus that a dive may well do without
_NEARLY_ALL, _WORTH_A_SKETCH = 0.2, 0.02  # of the tasks unserved, and of the cost to be gained
_DIVE_STEPS, _DIVE_ROUNDS = 60, 20
_PHASES = 0.15, 0.3, 0.65  # of what is left at a start: by then the relaxation, the choice of posts and the dive end
_RELEASED_TASKS, _FEWEST_RELEASED = (50, 300), 3  # how many trips, and blocks, a step of the neighbourhood search frees
_REPAIR_ROUNDS, _REPAIR_DIVE_ROUNDS = 40, 6
_POST_MOVES = 0.15  # the share of steps that try to do without one post
_PATIENCE = 12  # steps without a gain, and as many as the plan has blocks, before all is planned anew
_RESTARTS = 5  # in a row without a gain, before the search ends
_LEAST_AFFINITY = 1e-9
_DEPOT_MOVES = 0.7  # the share of restarts that try to do without one depot's new posts
_SHUT = 0.5  # a dual below minus this share of its penalty is that of a row without any room


class BlockSearch:
    """Its generators yield after each pricing."""

    def __init__(self, problem: Formulation, best: BestBlocks, duals: Floats, seed: list[int]) -> None:
        self._problem, self._best, self._random = problem, best, np.random.default_rng(seed)
        self._master, self._duals = RestrictedMaster(problem, duals), duals
        self._margin, self._is_tight = 0.0, False
        """What dives leave of the shared rows, and whether the relaxation needs all that some of them can give."""
        self._mixed = sparse.csr_array((len(duals), 0))
        """By [row, duty of the whole timetable's relaxation]: the root of the duty's share, if the row is its task."""

    def _dive(self, given: Sequence[BlockPath], tolled: bool = False) -> BlockDive:
        self._master.start_from(self._duals)
        dive = BlockDive(self._master, given, self._random, tolled)
        dive.margin = self._margin
        return dive

    def complete(self, given: Sequence[BlockPath]) -> Iterator[None]:
        """In haste, for a first plan."""
        dive = self._dive(given)
        dive.refresh()
        yield from dive.generate(2)
        yield from dive.finish(_HASTY_STEPS, 2)
        self._best.propose([*given, *dive.blocks])

    def steps(self, spent: Callable[[], float], improves_first: bool = False) -> Iterator[None]:
        """spent: from 0 to 1, how much of the time or the iterations is gone."""
        starts = 0
        if not improves_first:
            yield from self._sketch(spent)
        while starts <= _RESTARTS:
            before, stale = self._best.current, 0
            yield from self._plan_all(spent, is_first=starts == 0, dives=not (improves_first and starts == 0))
            # Small changes seldom help blocks that serve all but cannot be charged.
            while stale <= _PATIENCE + len((best := self._best.current).blocks) and (
                best.missing or best.cost < math.inf
            ):
                stale = 0 if (yield from self._improve(best)) else stale + 1
            self._best.settle()
            starts = 1 if self._best.current.beats(before) else starts + 1

    def _sketch(self, spent: Callable[[], float]) -> Iterator[None]:
        """A fair plan early on, with no new posts on the road. Its duals are a better start, too."""
        master, assets = self._master, self._problem.assets
        master.limit_assets(0 * assets.most, assets.most * ~assets.is_site)
        dive = self._dive([])
        dive.refresh()
        yield from takewhile(lambda _: spent() < _PHASES[0], dive.generate(_TRIAL_ROUNDS))
        if master.unserved() < _NEARLY_ALL and self._best.current.cost > (1 + _WORTH_A_SKETCH) * master.value():
            self._duals = master.duals.copy()
            yield from dive.finish(2 * _HASTY_STEPS, 3)
            self._best.propose(dive.blocks)

    def _plan_all(self, spent: Callable[[], float], is_first: bool, dives: bool) -> Iterator[None]:
        master, assets, first = self._master, self._problem.assets, spent()
        relaxed_by, chosen_by, dived_by = (first + phase * (1 - first) for phase in _PHASES)
        master.limit_assets(0 * assets.most, assets.most)
        dive = self._dive([])
        if not is_first:
            self._leave_out_a_depot()
        dive.is_rough = bool((assets.is_site & (assets.most > 0)).any())
        dive.refresh()
        yield from takewhile(lambda _: spent() < relaxed_by, dive.generate(_ROOT_ROUNDS))
        if dive.is_rough:
            chance = None if is_first else lambda: self._random.uniform(-1, 1)
            yield from SiteChoice(master, dive, _TRIAL_ROUNDS).steps(lambda: spent() >= chosen_by, chance)
            dive.is_rough = False
            if self._problem.drops_rough_duties:
                master.clear()
            dive.refresh()
            yield from dive.generate(_TRIAL_ROUNDS // 4)
        yield from takewhile(lambda _: spent() < chosen_by, dive.generate(_ROOT_ROUNDS))
        self._note_relaxation()
        if not dives:
            return
        # A fraction of a bus has to be bought whole, and the rest of it may then save deadheads and charges.
        most, slack = (
            self._problem.rows.upper[self._problem.rows.fleet],
            _SPARED if is_first else self._random.uniform(WHOLE, 2 * _SPARED),
        )
        dive.fewest_buses = min(max(math.ceil(master.fleet - slack), dive.fewest_buses), most)
        # So it is with a post for the night, where its use is not shared out afresh.
        night = assets.is_whole & ~assets.is_site & ~assets.is_for(self._problem.rows.is_shared)
        posts = master.assets.copy()
        spared = night & (posts["share"] > 1) & (posts["share"] % 1 < slack)
        master.limit_assets(posts["lower"], np.where(spared, np.floor(posts["share"]), posts["upper"]))
        dive.refresh(rebuild=False)
        yield from dive.generate(1)
        yield from dive.finish(_DIVE_STEPS, _DIVE_ROUNDS, lambda: dived_by - spent())
        yield from self._mend(self._best.propose(dive.blocks))
        if is_first and len(self._best.current.blocks) > dive.fewest_buses and spent() < dived_by:
            # Small changes seldom save the bus that a dive's last steps have added, and another dive often does.
            again = self._dive([])
            again.fewest_buses = dive.fewest_buses
            again.refresh()
            yield from again.generate(_TRIAL_ROUNDS)
            yield from again.finish(_DIVE_STEPS, _DIVE_ROUNDS, lambda: (1 + dived_by) / 2 - spent())
            self._best.propose(again.blocks)

    def _mend(self, attempt: BlockSet) -> Iterator[None]:
        """While these blocks make no plan, plan those anew that overrun a limit most, and leave more room."""
        rows, limits = self._problem.rows, self._master.assets["upper"]
        capacity = rows.upper + self._problem.assets.room @ limits
        for margin in _MARGINS:
            if attempt.cost < math.inf or not attempt.blocks:
                return
            self._margin = min(self._margin + margin * (attempt.missing == 0 and self._is_tight), _MOST_MARGIN)
            excess = (self._best.usage(attempt.blocks) - capacity * (1 - self._margin * rows.is_shared)).clip(0)
            blame = np.array([block.amounts @ excess[block.rows] for block in attempt.blocks]) + _LEAST_AFFINITY
            order = np.argsort(-blame * self._random.rayleigh(size=len(blame)), kind="stable")
            others = [attempt.blocks[block] for block in order[max(round(_MENDED * len(order)), _FEWEST_RELEASED) :]]
            dive = self._dive(others)
            dive.refresh()
            yield from dive.generate(2 * _REPAIR_ROUNDS)
            yield from dive.finish(min(len(order) - len(others), _DIVE_STEPS), _DIVE_ROUNDS)
            attempt = self._best.propose([*others, *dive.blocks])

    def _leave_out_a_depot(self) -> None:
        """By chance, build at one depot less. The relaxation pays for only a fraction of a first post and its site."""
        assets, rows = self._problem.assets, self._problem.rows
        depots = assets.is_whole & ~assets.is_site
        optional = np.flatnonzero(depots & (assets.most > 0) & (assets.cost + assets.first_cost > 0))
        if depots.sum() > 1 and len(optional) and self._random.random() < _DEPOT_MOVES:
            most = np.where(np.arange(len(depots)) == self._random.choice(optional), 0, assets.most)
            self._master.limit_assets(0 * most, most)
            is_shut = (assets.room @ (assets.most - most) > 0) & (rows.upper <= 0)
            self._master.start_from(np.where(is_shut, -rows.penalty, self._duals))

    def _note_relaxation(self) -> None:
        master = self._master
        self._mixed = self._tasks_of([master.block(slot) for slot in master.used_duties()]).T.tocsr()
        self._mixed = self._mixed @ sparse.diags_array(np.sqrt(master.columns["share"][master.used_duties()]))
        # The duals of a depot that was left out say nothing of what it is worth.
        self._duals = np.where(master.duals < -_SHUT * self._problem.rows.penalty, self._duals, master.duals)
        rows, assets = self._problem.rows, self._problem.assets
        capacity = rows.upper + assets.room @ master.assets["upper"]
        spare = capacity - assets.room @ master.assets["share"] - master.rows["activity"]
        at_depots = rows.is_shared & (assets.room @ assets.is_site == 0) & (capacity > 0)
        self._is_tight = bool((at_depots & (self._duals < 0) & (spare < WHOLE)).any())

    def _tasks_of(self, blocks: Sequence[BlockPath]) -> sparse.csr_array:
        """By [block, row]."""
        rows = np.concatenate([np.zeros(0, dtype=np.int64), *(block.rows for block in blocks)])
        first = np.append(0, np.cumsum([len(block.rows) for block in blocks], dtype=np.int64))
        is_task = self._problem.rows.is_task
        return sparse.csr_array((is_task[rows].astype(float), rows, first), (len(blocks), len(is_task)))

    def _related(self, blocks: Sequence[BlockPath], first: list[int]) -> list[int]:
        """These blocks, or a random one, and others that the relaxation mixes with them."""
        random, count, tasks = self._random, len(blocks), self._tasks_of(blocks)
        overlap, sizes = tasks @ self._mixed, tasks.sum(axis=1)
        affinity, chosen = (overlap @ overlap.T).toarray(), first or random.permutation(count)[:1].tolist()
        wanted = math.exp(random.uniform(*np.log(_RELEASED_TASKS)))
        if wanted >= sizes.sum():
            wanted = random.uniform(0, 2 * sizes.sum())
        while len(chosen) < count and (len(chosen) < min(_FEWEST_RELEASED, count - 1) or sizes[chosen].sum() < wanted):
            weights = (affinity[chosen].sum(axis=0) + _LEAST_AFFINITY) * random.rayleigh(size=count)
            weights[chosen] = -1
            chosen.append(int(weights.argmax()))
        return chosen

    def _posts_needed(self, blocks: Sequence[BlockPath]) -> Floats:
        """By asset: at a site, how many have to be built."""
        rows, assets = self._problem.rows, self._problem.assets
        excess = np.where(rows.is_counted, self._best.usage(blocks) - rows.upper, 0).clip(0)
        return np.asarray(np.rint(assets.room.multiply(excess[:, None]).max(axis=0).toarray()) * assets.is_site)

    def _freeing_a_post(self, blocks: Sequence[BlockPath], site: int, built: float) -> list[int]:
        """A few blocks without which the site needs one post less."""
        rows, chosen = self._problem.rows, []
        is_here = rows.is_counted & (self._problem.assets.room[:, [site]].toarray().ravel() > 0)
        busiest = is_here & (self._best.usage(blocks) - rows.upper > built - 0.5)
        while busiest.any():
            counts = np.array([busiest[block.rows].sum() for block in blocks])
            chosen.append(int((counts * self._random.rayleigh(size=len(blocks))).argmax()))
            busiest[blocks[chosen[-1]].rows] = False
        return chosen

    def _estimate(self, blocks: Sequence[BlockPath], built: Floats) -> float:
        tolls, assets = self._duals * self._problem.rows.is_shared, self._problem.assets
        posts = float(assets.cost @ built + assets.first_cost @ (built > 0))
        return posts + sum(block.cost - float(block.amounts @ tolls[block.rows]) for block in blocks)

    def _improve(self, plan: BlockSet) -> Generator[None, None, bool]:
        """Plan a few blocks anew, beside the others and on the posts that the plan has."""
        assets, first, is_tolled = (
            self._problem.assets,
            [],
            not (self._best.judge.is_quick or self._is_tight) and plan.cost < math.inf,
        )
        built = np.minimum(self._posts_needed(plan.blocks), assets.most)
        allowed = built.copy()
        if built.any() and self._random.random() < _POST_MOVES:
            allowed[site := self._random.choice(np.flatnonzero(built))] -= 1
            first = self._freeing_a_post(plan.blocks, int(site), built[site])
        is_free = ~assets.is_site & ~(is_tolled & assets.is_for(self._problem.rows.is_shared))
        self._master.limit_assets(allowed, np.where(is_free | (plan.cost == math.inf), assets.most, allowed))
        old = [plan.blocks[block] for block in self._related(plan.blocks, first)]
        others = [block for block in plan.blocks if block not in old]
        dive = self._dive(others, is_tolled)
        dive.refresh()
        yield from dive.generate(_REPAIR_ROUNDS)
        yield from dive.finish(max(len(old), 2 * _FEWEST_RELEASED), _REPAIR_DIVE_ROUNDS)
        gain = self._estimate(old, built) - self._estimate(dive.blocks, self._posts_needed([*others, *dive.blocks]))
        return self._best.swap(old, dive.blocks, gain)

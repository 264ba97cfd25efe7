import numpy as np
import pytest
from scipy.optimize import linprog

from podline.model.case import Case
from podline.model.check import check
from podline.model.line import Line, Stop
from podline.model.settings import parse_settings
from podline.problem.charging import charged_duties
from podline.problem.duties import NetworkDuty, operator_cost
from podline.problem.graph import CHARGE, RUN, TURN
from podline.problem.network import build_network
from podline.problem.plans import plan_of
from podline.problem.replay import whole_day
from podline.problem.tidy import finished

STEPS, BATTERY = 40, 10


def case_of(line, **tables):
    unit = {"battery_kwh": BATTERY, "soc_min_percent": 0, "soc_max_percent": 100, "kwh_per_km": 1}
    settings = {"horizon": {"start": "07:00", "end": f"07:{STEPS}"}, "unit": unit | {"aux_kwh_per_minute": 0}}
    return Case(parse_settings(settings | tables), line, ())


@pytest.mark.parametrize("seed", range(40))
def test_amounts_and_night_posts_cost_what_a_linear_programme_says(seed):
    random = np.random.default_rng(seed)
    lap_kwh, night_hours, night_price = random.uniform(1, 2.5), random.uniform(0.08, 0.3), random.uniform(0, 2)
    tariff = [[f"07:{minute:02}", random.uniform(0, 3)] for minute in range(0, STEPS, 3)]
    case = case_of(
        Line((Stop("up", 1, "A", lap_kwh, 2, "A"), Stop("up", 2, "A", hub="A"))),
        operations={"plug_minutes": 0, "unplug_minutes": 0},
        costs={"per_unit": 0, "per_running_minute": 0, "per_charge": 0, "capital_days": 1, "tariff": tariff},
        night={"recharge": True, "hours": night_hours, "per_kwh": night_price},
        hubs={"A": {"posts": 0, "max_posts": 3, "per_post": 2, "per_site": 1, "power_kw": 60}},
    )
    network, duties = build_network(case), []
    for unit in range(3):  # they take turns on one post
        rows = []
        for start in range(4 * unit, STEPS - 8, 12):
            rows += [(RUN, 0, start, start + 2), (RUN, 0, start + 2, start + 4), (CHARGE, 0, start + 4, start + 8)]
        duties.append(NetworkDuty(0, np.array(rows)))

    # The columns are kWh by [unit, step], and `so_far` sums them up to the end of each step.
    on_post, used = np.zeros((2, 3, STEPS))
    for unit, duty in enumerate(duties):
        for kind, _, start, end in duty.activities:
            on_post[unit, start:end], used[unit, end - 1] = kind == CHARGE, lap_kwh * (kind == RUN)
    so_far, spent = np.kron(np.eye(3), np.tri(STEPS)), used.cumsum(axis=1).ravel()
    totals, night_kwh = so_far[STEPS - 1 :: STEPS], 60 * night_hours

    def least(posts):
        limits = [spent, BATTERY - spent, night_kwh - used.sum(axis=1), [posts * night_kwh - used.sum()]]
        rows = np.vstack([so_far, -so_far, -totals, -totals.sum(axis=0)])
        bounds = [(0, most) for most in on_post.ravel()]
        best = linprog(np.tile(case.kwh_prices - night_price, 3), rows, np.concatenate(limits), bounds=bounds)
        return best.fun + night_price * used.sum() + 2 * posts + 1 if best.success else np.inf

    charged = charged_duties(network, duties)
    verdict = check(case, plan_of(case, network, charged))
    assert verdict.violations == ()
    assert verdict.nominal.operator == pytest.approx(min(map(least, (1, 2, 3))))
    assert verdict.nominal.operator == pytest.approx(operator_cost(network, charged))
    stock = np.zeros(len(network.tariffs))
    alone = sum(whole_day(network, duty.activities, len(duty.activities), 0, stock)[2] for duty in duties)
    assert alone == pytest.approx(least(3) - 7)


@pytest.mark.parametrize(
    ("turn_minutes", "per_running_minute", "middle"), [(2, 0.1, TURN), (2, 5, CHARGE), (9, 0, CHARGE)]
)
def test_an_empty_charge_stays_only_where_nothing_cheaper_can_replace_it(turn_minutes, per_running_minute, middle):
    up, down = (
        (Stop(way, 1, a, 1, 2, a), Stop(way, 2, b, hub=b)) for way, a, b in (("up", "A", "Z"), ("down", "Z", "A"))
    )
    case = case_of(
        Line(up, down), operations={"turn_minutes": turn_minutes}, costs={"per_running_minute": per_running_minute}
    )
    network = build_network(case)
    rows = [(CHARGE, 0, 0, 4), (RUN, 0, 5, 7), (CHARGE, 1, 7, 11), (RUN, 1, 11, 13), (CHARGE, 0, 13, 20)]
    (duty,) = finished(network, [NetworkDuty(0, np.array(rows))])
    assert duty.activities[:, 0].tolist() == [RUN, middle, RUN]
    assert check(case, plan_of(case, network, [duty])).ok

import signal
from _thread import interrupt_main

import pytest
from grid_cases import grid_case

from podline import InputError, PaperOptions, Status, generate_case, relax
from podline.methods.common.job import Job

VARIANTS = [
    {},
    {"fleet.fixed_composition": 2},
    {"fleet.max_units": 3},
    {"fleet.min_units": 12},
    {"hubs.A.curve": [[50, 0]]},
]


def converged(case, method, **options):
    result = relax(case, method=method, gap=0, iterations=500, paper=PaperOptions(truncation=False, **options))
    assert result.status is Status.CONVERGED
    return result


@pytest.mark.parametrize("seed", range(10))
def test_converged_column_generation_equals_the_arc_lp(seed):
    case = grid_case(seed, steps=16, sites=seed % 3).with_settings(VARIANTS[seed % 5])
    value = converged(case, "arc").restricted_bound
    assert converged(
        case, "arc", soc_bounds=False, time_bounds=False, super_arcs=False
    ).restricted_bound == pytest.approx(value)
    for pricing in ("sweep", "labels"):
        result = converged(case, "fcp", pricing=pricing)
        assert result.restricted_bound == pytest.approx(value, rel=1e-5)
        assert result.lower_bound == pytest.approx(value, rel=1e-3)


def test_benders_and_scenarios_reach_the_same_robust_value_and_benders_needs_more_rounds():
    case = grid_case(2, steps=8, sites=0, stops_per_leg=1, budget=1)
    arcs, scenarios, cuts = (converged(case, method) for method in ("arc", "fcp", "benders"))
    for result in (scenarios, cuts):
        assert result.restricted_bound == pytest.approx(arcs.restricted_bound, rel=1e-5)
        assert result.relaxed_cost == pytest.approx(result.restricted_bound, rel=1e-5)
        assert result.lower_bound == pytest.approx(result.restricted_bound, rel=1e-3)
    assert 1 < scenarios.rounds < cuts.rounds


def test_truncation_stops_once_ten_rounds_gain_half_a_percent():
    case = generate_case(stops=4, hours=1.25, sites=1).with_settings({"uncertainty.steps_per_segment": 0})
    values = relax(case, iterations=1).values
    stalled = [later >= 0.995 * earlier for earlier, later in zip(values, values[10:], strict=False)]
    assert stalled == [False] * (len(stalled) - 1) + [True]
    assert len(converged(case, "fcp").values) > len(values)


def test_auto_has_no_relaxation():
    with pytest.raises(InputError, match="no relaxation"):
        relax(grid_case(0), method="auto")


def test_ctrl_c_ends_a_relaxation_with_the_figures_so_far(monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs inherit "ignore"
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def interrupt(job, _):
        interrupt_main()
        assert job.cancelled.wait(30)

    monkeypatch.setattr(Job, "prove", interrupt)
    result = relax(grid_case(0), iterations=5)
    assert result.status is Status.INTERRUPTED
    assert result.restricted_bound > 0

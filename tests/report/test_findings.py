from dataclasses import replace

import pytest

from podline.model.cost import plan_cost
from podline.model.errors import InputError
from podline.model.plan import Origin, Progress, Summary
from podline.report.findings import examine

ORIGIN = Origin("auto", "optimal", 0, 1.0, (Progress(1.0, 6, 1, 428.5, 428.5, 428.5),))


def test_a_true_summary_stands(tiny):
    case, plan = tiny
    findings = examine(case, replace(plan, origin=ORIGIN))
    assert (findings.summary, findings.history, findings.worst.total) == (plan.summary, ORIGIN.history, 428.5)


@pytest.mark.parametrize(
    "edit",
    [
        {"summary": None, "worst_case": ()},
        {"summary": Summary(400, 400, 400)},
        {"worst_case": (("up", 9, 99),)},
    ],
)
def test_the_worst_case_is_found_afresh_where_the_file_is_wrong(tiny, edit):
    case, plan = tiny
    findings = examine(case, replace(plan, origin=ORIGIN, **edit))
    assert (findings.summary, findings.history) == (None, ())
    assert findings.worst.total == pytest.approx(428.5)
    assert findings.upper_bound >= 428.5 - 1e-9


def test_a_summary_that_replays_but_misses_the_worst_case_falls(tiny):
    case, plan = tiny
    nominal = plan_cost(case, plan).total
    findings = examine(case, replace(plan, worst_case=(), summary=Summary(nominal, nominal, nominal)))
    assert findings.summary is None
    assert findings.worst.total > nominal


def test_a_plan_that_breaks_a_rule_is_refused(tiny):
    case, plan = tiny
    with pytest.raises(InputError, match=r"(?s)1 broken rule\).*07:12.*posts at M"):
        examine(case, replace(plan, posts={}))

import pytest

from podline import InputError, generate_case


def test_the_arguments_shape_the_case():
    case = generate_case(stops=9, hours=4, sites=3, seed=2)
    assert (len(case.line.up), len(case.line.down), case.steps, len(case.line.sites)) == (9, 9, 240, 3)
    assert "Generated" in case.name
    assert case == generate_case(stops=9, hours=4, sites=3, seed=2) != generate_case(stops=9, hours=4, sites=3, seed=3)


def test_journeys_make_the_segment_demand():
    case = generate_case()
    ridden = sum(flow.passengers * (flow.to_seq - flow.from_seq) for flow in case.flows)
    assert case.grid.nominal.sum() == pytest.approx(ridden, rel=1e-3)


@pytest.mark.parametrize(
    "arguments", [{"stops": 1}, {"stops": 4, "sites": 3}, {"sites": -1}, {"hours": 25}, {"seed": -1}]
)
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        generate_case(**arguments)

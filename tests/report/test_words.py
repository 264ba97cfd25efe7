import pytest

from podline.report.text.numbers import amount, bound


@pytest.mark.parametrize(
    ("value", "lower", "upper"),
    [(6024.98, "6,024", "6,025"), (428.5, "428.5", "428.5"), (428.5 + 1e-9, "428.5", "428.5"), (0.291, "0.29", "0.30")],
)
def test_a_bound_is_rounded_outwards(value, lower, upper):
    assert (amount(bound(value, upper=False)), amount(bound(value, upper=True))) == (lower, upper)

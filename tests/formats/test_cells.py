from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from podline.formats.cells import parse_clock, parse_date

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *((text, 425) for text in ("7:05", "07:05:00", "7:05 AM", "7:05\u202fa.m.", "7h05", "0.295139", "0,2951389")),
        ("25:10", 1510),
        ("1.0486111", 1510),
        ("12:05 AM", 5),
        ("12:05 pm", 725),
        ("7 PM", 1140),
        ("07:05:30.0+02:00", 425.5),
    ],
)
def test_spellings_of_a_time(text, minutes):
    assert parse_clock(text) == pytest.approx(minutes)


@pytest.mark.parametrize(
    "text", ["", "7", "7.05", "1.30", "7:5", "7:60", "13:00 PM", "-1:00", "nan", "\u0667:05", "7:05 x"]
)
def test_what_is_not_a_time(text):
    assert parse_clock(text) is None


@pytest.mark.parametrize(
    "text", ["2024-06-04", "20240604", "4/6/2024", "04.06.24", "4 Jun 2024", "June 4, 2024", "45447"]
)
def test_spellings_of_a_date(text):
    assert parse_date(text) == date(2024, 6, 4)


@seeded
@given(st.integers(0, 48 * 3600 - 1))
def test_any_time_reads_back_from_each_spelling(second):
    hours, minutes, seconds = second // 3600, second // 60 % 60, second % 60
    texts = [f"{hours}:{minutes:02}:{seconds:02}", f"{second / 86400:.8f}"]
    if hours < 24:
        texts.append(f"{hours % 12 or 12}:{minutes:02}:{seconds:02} {'AP'[hours // 12]}M")
    assert [parse_clock(text) for text in texts] == pytest.approx([second / 60] * len(texts))


@seeded
@given(st.dates(date(1990, 1, 1), date(2060, 1, 1)))
def test_any_date_reads_back_in_either_order(day):
    assert parse_date(f"{day:%d/%m/%Y}", "day-first") == parse_date(f"{day:%m/%d/%Y}", "month-first") == day


@seeded
@given(st.text("0123456789:.,-/+ hapmTZjun²٣", max_size=12) | st.text(max_size=12))
def test_no_text_breaks_a_parser(text):
    minutes, day = parse_clock(text), parse_date(text)
    assert minutes is None or 0 <= minutes < 100 * 60
    assert day is None or isinstance(day, date)

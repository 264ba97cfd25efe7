import re
import shlex

import pytest
from importing import small_feed

from podline import import_case
from podline.formats.questions import OptionNeededError


@pytest.fixture
def from_feed(tmp_path):
    def run(contents=None, **options):
        feed = small_feed.write(tmp_path / "feed.zip", contents or small_feed.files())
        return import_case(gtfs=feed, **{"route": "7"} | options)

    return run


@pytest.fixture
def asked(with_riders):
    """The proposed options, if any, and the riders a day that the message gives for each listed answer."""

    def run(text, contents=None, **options):
        with pytest.raises(OptionNeededError) as raised:
            with_riders(text, contents, **options)
        listed = re.findall(r"(?m)^  (--.*)\n +(?:([\d,.]+) riders? a day)?", str(raised.value))
        readings = {answer: float(riders.replace(",", "")) if riders else None for answer, riders in listed}
        return shlex.join(raised.value.options), readings

    return run


@pytest.fixture
def with_riders(from_feed, tmp_path):
    """Import with that ridership, and see that every passenger is accounted for."""

    def run(text, contents=None, **options):
        (tmp_path / "riders.csv").write_text(text, encoding="utf-8")
        imported = from_feed(contents, ridership=tmp_path / "riders.csv", **options)
        account = imported.passengers
        assert account.read - account.dropped + account.added == pytest.approx(account.kept)
        return imported

    return run

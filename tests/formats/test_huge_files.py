import os
import shutil

import pytest
from small_cases import CASES

from podline import InputError, read_case, read_plan
from podline.formats import sources


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CASES / "tiny-1", tmp_path / "case")


@pytest.mark.parametrize(("name", "limit"), [("demand.csv", "4"), ("case.toml", "0.01"), ("optimal-plan.json", "1")])
def test_a_file_that_is_too_large_is_refused_by_its_size(folder, name, limit):
    os.truncate(folder / name, 2**32)  # a hole, which takes no room
    with pytest.raises(InputError, match=f"{name}: has 4.29 GB, above the limit of {limit} GB"):
        read_case(folder)
        read_plan(folder / name)


def test_a_wrong_header_is_refused_without_reading_the_rest(folder, monkeypatch):
    read, blocks = [], sources.Source.blocks
    monkeypatch.setattr(sources, "BLOCK_BYTES", 2**12)
    monkeypatch.setattr(sources.Source, "blocks", lambda source: (read.append(b) or b for b in blocks(source)))
    (folder / "demand.csv").write_text("what,ever\n" * 10**5)
    with pytest.raises(InputError, match=r"demand\.csv"):
        read_case(folder)
    assert sum(map(len, read)) < 10**5


def test_an_encoding_that_shows_late_is_still_found(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 64)
    text = "Main Street\n" * 100 + "Praça da Sé\n"
    (tmp_path / "stops.csv").write_bytes(text.encode("cp1252"))
    assert "".join(sources.text_blocks(sources.Source(tmp_path / "stops.csv"), sources.Reading())) == text

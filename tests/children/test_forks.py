import multiprocessing
from functools import partial
from pathlib import Path

import pytest
from small_cases import CASES

import podline


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_pool_reads_and_imports_cases(tmp_path):
    case = podline.read_case(CASES / "tiny-1")  # starts the threads of polars
    example = Path(__file__).parents[1] / "released" / "import"
    counts = {"ridership": example / "counts.csv", "columns": {"alightings": "Alighters"}}
    import_case = partial(podline.import_case, gtfs=example / "feed", route="7", **counts)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(podline.read_case, [CASES / "tiny-1"]).get(300) == case
        assert pool.apply_async(import_case).get(300) == import_case()
        with pytest.raises(podline.InputError, match="does not exist"):
            pool.apply_async(podline.read_case, [tmp_path / "missing"]).get(300)

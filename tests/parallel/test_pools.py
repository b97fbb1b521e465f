"""Worker pools, apart from any vehicle."""

from rollover.parallel.pools import open_pool
from rollover.parallel.worker import Failure


def test_an_exception_in_a_job_is_a_failure():
    with open_pool(1, None) as pool:
        bad, good = pool.map(int, ["x", "4"], 60)
    assert (isinstance(bad, Failure), good) == (True, 4)
    assert "ValueError" in bad.reason

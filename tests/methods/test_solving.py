"""Tests of single steps of a solve."""

import pytest

import darpmip
from darpmip.methods import solving
from darpmip.methods.monitor import Monitor
from darpmip.methods.options import settings_for


@pytest.mark.parametrize(("time_limit", "is_counted"), [(None, False), (5, True)])
def test_loading_cached_kernels_counts_only_against_the_users_own_limit(
    time_limit, is_counted, monkeypatch
):
    def load_for_an_hour(*_):
        monitor.exclude_time(-3600)
        return 0.0  # Nothing was compiled.

    monkeypatch.setattr(solving, "compile_search_and_bounds", load_for_an_hour)
    instance = darpmip.generate(requests=4)
    monitor = Monitor(time_limit or 1, None)
    solving._compile_kernels(instance, settings_for(instance, {"time_limit": time_limit}), monitor)
    assert (monitor.seconds >= 3600) == is_counted

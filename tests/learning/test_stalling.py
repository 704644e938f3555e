from types import SimpleNamespace

import pytest

from betaband.learning.stalling import Progress


@pytest.mark.parametrize(
    ("runs", "error", "noisy", "expected"),
    [(80, 0.4, 0, True), (70, 0.4, 0, False), (80, 0.6, 0, False), (80, 0.4, 60, False), (80, 0.15, 0, False)],
)
def test_a_stalled_band_that_narrows_again_is_corrected_only_where_the_fewest_runs_may_suffice(
    runs, error, noisy, expected
):
    progress = Progress([40, 60, runs], [4.0, 2.0, error], stalled=40, noisy=noisy)
    band = SimpleNamespace(pf=1e-3, error=error, band_error=error, drawn=0)
    assert progress.calls_for_correction(band, 4, 0.1) is expected

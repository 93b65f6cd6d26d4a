"""The mix models on measurements, which are not shipped. Skipped unless `shared/data` stands beside the clone."""

from pathlib import Path

import numpy as np
import pytest

from verification.measured import carbonation, chloride, scores

DATA = Path(__file__).parents[3] / "shared" / "data" / "measured"
pytestmark = [
    pytest.mark.skipif(not DATA.is_dir(), reason="The measurements are absent"),
    pytest.mark.filterwarnings("ignore::uqdura.UqduraWarning"),
    pytest.mark.slow,
]


def test_every_carbonation_depth_is_described_and_the_band_holds():
    rows = scores.forecast(carbonation.read(DATA), "depth_mm", carbonation.by_mix)
    assert rows["median"].notna().all() and (rows["upper"] / rows["median"]).max() <= 2.2
    for chosen in (rows, rows[rows["suspect"] == 0]):
        ratio, _, inside = scores.score(chosen)
        assert 0.8 <= ratio <= 1.25 and inside >= 0.85


def test_the_chloride_laws_score_as_when_they_were_fitted():
    found = chloride.forecasts(DATA)
    assert all(rows["median"].notna().all() for rows in found.values())
    found["surface"] = found["surface"][found["surface"]["years"] >= chloride.MATURE]
    expected = {
        "migration": (0.96, 0.35, 0.90),
        "laboratory": (0.67, 0.78, 0.86),
        "bridges": (1.02, 0.77, 0.97),
        "surface": (1.03, 0.52, 0.93),
    }
    for name, figures in expected.items():
        np.testing.assert_allclose(scores.score(found[name]), figures, atol=0.015, err_msg=name)

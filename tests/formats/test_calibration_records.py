"""A calibration's capture of each version, made on the virtual bench with cc2420 hidden in the board."""

from pathlib import Path

import pytest

from emulator import fit_capture, profile_data, save_profile
from tests.measure.rig import silent_misses, term_errors


@pytest.mark.parametrize(("folder", "version", "method"), [("v1-release-0.3", 1, "edges"), ("v2", 2, "mean")])
def test_it_fits_to_the_benchs_truth(tmp_path, folder, version, method):
    calibration = fit_capture(Path(__file__).parent / folder / "calibration.rjcap")
    assert (calibration.record.version, calibration.observations.method) == (version, method)
    errors = term_errors("cc2420", calibration)
    assert silent_misses(errors, calibration.warnings) == {}
    assert all(abs(error) < 0.02 for label, error in errors.items() if label.startswith("E_"))
    save_profile(profile_data(calibration), tmp_path / "my.yaml")

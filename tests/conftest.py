"""Hypothesis profiles, and one BLAS thread so that parallel test processes do not compete."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import HealthCheck, settings

common = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=40, derandomize=True, **common)
settings.register_profile("long", max_examples=1000, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_configure(config):
    """Tests read warnings in the result. In pyproject.toml, this would load numpy too early."""
    config.addinivalue_line("filterwarnings", "ignore::rbftune.TuningWarning")

"""Prefect flows: wiring only."""

import macrolens.tasks  # noqa: F401  (turns telemetry off before any flow imports Prefect)

"""Prefect's API as an application that uvicorn can serve."""

from typing import Any

from prefect.server.api.server import create_app


def full() -> Any:
    return create_app()


def brief() -> Any:
    """Without pages or a scheduler, which a server that lasts one command does not need."""
    return create_app(ephemeral=True, final=True)

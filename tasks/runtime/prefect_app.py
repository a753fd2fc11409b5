"""Prefect's API as an application that uvicorn can serve."""

from prefect.server.api.server import create_app

from macrolens.tasks.runtime.gate import Gate


def full() -> Gate:
    return Gate(create_app())


def brief() -> Gate:
    """Without pages or a scheduler, which a server that lasts one command does not need."""
    return Gate(create_app(ephemeral=True, final=True))

"""MLflow's pages as an application that uvicorn can serve."""

from mlflow.server.fastapi_app import app

from macrolens.tasks.runtime.gate import Gate


def pages() -> Gate:
    return Gate(app)

"""The base of every group of settings. Fits depend on it, so it holds nothing else."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from macrolens.models.errors import unknown


class Settings(BaseModel):
    """Refuses a setting that it does not know, and names the nearest that it does."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, values: Any) -> Any:
        if values is None:  # a name with nothing after its colon
            return {}
        if isinstance(values, dict) and cls.model_config["extra"] == "forbid":
            for name in values:
                if name not in cls.model_fields:
                    raise unknown("setting", name, cls.model_fields)
        return values

"""Where the API listens and whom it answers. Each setting is also an environment variable, such as GSOCCP_PORT."""

from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _split(value: str | list[str]) -> list[str]:
    return [word.strip() for word in value.split(",") if word.strip()] if isinstance(value, str) else value


CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split)]


class HttpSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="GSOCCP_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    api_keys: CommaSeparated = Field([], repr=False)
    allow_anonymous: bool = False
    allowed_hosts: CommaSeparated = []
    allowed_origins: CommaSeparated = []

    @field_validator("allowed_hosts", "allowed_origins")
    @classmethod
    def _as_browsers_write_them(cls, names: list[str]) -> list[str]:
        return [name.lower().rstrip("/") for name in names]

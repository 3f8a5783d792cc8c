"""Where the API listens and whom it answers. Each setting is also an environment variable, such as GSOCCP_PORT."""

from typing import Annotated, Any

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
    root_path: str = Field("", pattern=r"^(/[\w.~-]+)*$")

    max_connections: int = Field(10_000, ge=2)
    header_seconds: float = Field(20, gt=0)
    stall_seconds: float = Field(60, gt=0)
    max_bytes_in_flight: int = Field(4 << 30, ge=1)
    helpers: int = Field(2, ge=1)
    max_waiting_bodies: int = Field(256, ge=1)
    max_read_seconds: float = Field(300, gt=0)
    short_path: bool = True  # released, and so still accepted; it changes nothing

    @property
    def is_shared(self) -> bool:
        """Whether there are several callers, so that each gets only a share of what is limited."""
        return len(set(self.api_keys)) > 1

    @field_validator("port", mode="before")
    @classmethod
    def _unless_set_by_kubernetes(cls, port: Any) -> Any:
        """Beside a Service named gsoccp, every container is given GSOCCP_PORT=tcp://ADDRESS:PORT."""
        return cls.model_fields["port"].default if str(port).startswith("tcp://") else port

    @field_validator("root_path", mode="before")
    @classmethod
    def _with_one_leading_slash(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")

    @field_validator("allowed_hosts", "allowed_origins")
    @classmethod
    def _as_browsers_write_them(cls, names: list[str]) -> list[str]:
        return [name.lower().rstrip("/") for name in names]

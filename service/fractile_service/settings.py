"""What an operator can set. Each field is read from `FRACTILE_<NAME>`."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from fractile_service.database_url import libpq_options
from fractile_service.limits import Limits

PATH_PREFIX = r"(?:/[A-Za-z0-9_~-][A-Za-z0-9._~-]{0,99}){0,10}/?"
# Any host, a name or an IPv4 address, or an IPv6 address.
_OWNED_KEY = re.compile(r"[\w.-]{1,64}:\S+", re.ASCII)
_HOST = re.compile(r"\*|[\w-][\w.-]*|\[?([0-9a-fA-F]*:){2,7}[0-9a-fA-F.]*\]?", re.ASCII)
LogLevel = Literal["debug", "info", "warning", "error"]


def usable_cores() -> int:
    """Count the cores that this process may use, within its affinity and its container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores
    return max(1, min(cores, quota // period))


def threads_a_lane() -> int:
    """Threads share one interpreter, so more than a few add memory and no speed."""
    return min(usable_cores(), 4)


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix="FRACTILE_", env_ignore_empty=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("fractile-data")
    database_url: SecretStr | None = None
    api_keys: Annotated[list[SecretStr], NoDecode] = []
    owner_keys: Annotated[list[SecretStr], NoDecode] = []
    read_only_keys: Annotated[list[SecretStr], NoDecode] = []
    open_access: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    cors_origins: Annotated[list[str], NoDecode] = []
    path_prefix: Annotated[str, Field(pattern=f"^{PATH_PREFIX}$")] = ""
    log_level: Annotated[LogLevel, BeforeValidator(str.lower)] = "info"

    max_unfinished_jobs: PositiveInt = 100
    max_key_bytes: PositiveInt = 2**33
    max_heavy_requests: PositiveInt = Field(default_factory=threads_a_lane)
    max_heavy_waiting: PositiveInt = Field(default_factory=lambda: 4 * threads_a_lane())
    max_upload_seconds: PositiveFloat = 300.0
    max_stall_seconds: PositiveFloat = 60.0
    max_arriving_bytes: PositiveInt = 2**30
    max_leaving_bytes: PositiveInt = 2**32
    max_drawing_seconds: PositiveFloat = 30.0
    max_chunk_attempts: PositiveInt = 10
    retention_days: Annotated[float, Field(gt=0, le=100_000)] = 30.0
    worker_timeout_seconds: Annotated[float, Field(ge=1, le=86_400)] = 15.0

    @field_validator(
        "api_keys", "owner_keys", "read_only_keys", "allowed_hosts", "cors_origins", mode="before"
    )
    @classmethod
    def _split(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if not (items := [item.strip() for item in value.split(",") if item.strip()]):
            # Read as "no keys", a slip in a template would open the service to everyone.
            raise ValueError("holds only commas and spaces; unset it, or list some values")
        return items

    @field_validator("owner_keys", "read_only_keys")
    @classmethod
    def _named(cls, entries: list[SecretStr], context: ValidationInfo) -> list[SecretStr]:
        if not all(_OWNED_KEY.fullmatch(each.get_secret_value()) for each in entries):
            raise ValueError("each entry is owner:key, with letters, digits and _.- in the owner")
        earlier = [each.get_secret_value() for each in context.data.get("api_keys", ())]
        named = [*context.data.get("owner_keys", ()), *entries]
        keys = [each.get_secret_value().partition(":")[2] for each in named]
        if len(set(keys) - set(earlier)) < len(keys):
            raise ValueError("a key is listed twice, and can have only one owner and one role")
        return entries

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.owner_keys or self.read_only_keys)

    @field_validator("allowed_hosts")
    @classmethod
    def _bare_names(cls, hosts: list[str]) -> list[str]:
        if not all(map(_HOST.fullmatch, hosts)):
            raise ValueError("a host has no scheme, port or path, as in fractile.example")
        return [host.strip("[]").removesuffix(".").lower() for host in hosts]

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send(cls, origins: list[str]) -> list[str]:
        return [each if each in ("*", "null") else _origin(each) for each in origins]

    @field_validator("database_url")
    @classmethod
    def _readable(cls, url: SecretStr | None) -> SecretStr | None:
        if url:
            libpq_options(url.get_secret_value())
        return url


def _origin(given: str) -> str:
    """Return an origin as a browser writes it: in lower-case ASCII, with no default port."""
    parts = urlsplit(given.rstrip("/").lower())
    if not (parts.scheme and parts.netloc) or parts.path:
        raise ValueError("an origin has a scheme and no path, as in https://dashboard.example")
    default_port = {"http": ":80", "https": ":443"}.get(parts.scheme, "")
    host = parts.netloc.removesuffix(default_port).encode("idna").decode()
    return f"{parts.scheme}://{host}"

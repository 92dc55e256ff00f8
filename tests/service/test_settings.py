import re
from pathlib import Path

import pytest
from pydantic import ValidationError

from fractile_service.database_url import libpq_options
from fractile_service.settings import Settings


def test_lists_are_comma_separated_and_secrets_are_not_shown(monkeypatch):
    monkeypatch.setenv("FRACTILE_API_KEYS", "first-key, second-key,")
    monkeypatch.setenv("FRACTILE_CORS_ORIGINS", "https://A.example/")
    monkeypatch.setenv("FRACTILE_DATABASE_URL", "postgres://u:hunter2@127.0.0.1/db")
    monkeypatch.setenv("FRACTILE_MAX_VALUES", "7")
    settings = Settings()
    assert [key.get_secret_value() for key in settings.api_keys] == ["first-key", "second-key"]
    assert (settings.cors_origins, settings.max_values) == (["https://a.example"], 7)
    assert not re.search("first-key|hunter2", repr(settings))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("api_keys", " , "),
        ("database_url", "mysql://u:hunter2@127.0.0.1/db"),
        ("database_url", "postgresql://u:hunter2@127.0.0.1:port/db"),
        ("database_url", "postgresql://u:hunter2%zz@127.0.0.1/db"),
        ("database_url", "postgresql://u:hunter2%ff@127.0.0.1/db"),
        ("database_url", "postgresql://u:12/hunter2@127.0.0.1/db"),
        ("database_url", "postgresql://127.0.0.1?password=a@hunter2"),
        ("cors_origins", "dashboard.example"),
        ("cors_origins", "https://dashboard.example/panel"),
        ("allowed_hosts", "https://fractile.example"),
        ("allowed_hosts", "fractile.example:8000"),
        ("allowed_hosts", "*.example"),
        ("max_values", "0"),
    ],
)
def test_a_wrong_setting_is_named_and_not_quoted(monkeypatch, name, value):
    monkeypatch.setenv(f"FRACTILE_{name.upper()}", value)
    with pytest.raises(ValidationError, match=name) as refusal:
        Settings()
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("scheme", ["postgresql", "postgres", "postgresql+psycopg"])
def test_a_database_url_may_have_several_hosts_and_an_at_sign_in_its_password(scheme):
    assert libpq_options(f"{scheme}://u:a@b%2Fc@db1,db2:5433/jobs?sslmode=require") == {
        "user": "u",
        "password": "a@b/c",
        "host": "db1,db2",
        "port": ",5433",
        "dbname": "jobs",
        "sslmode": "require",
    }


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        ("https://a.example:443", "https://a.example"),
        ("HTTP://a.example:80/", "http://a.example"),
        ("http://a.example:443", "http://a.example:443"),
        ("https://[::1]:8443", "https://[::1]:8443"),
        ("https://flüsse.example:443", "https://xn--flsse-lva.example"),
    ],
)
def test_an_origin_is_kept_as_a_browser_sends_it(written, sent):
    assert Settings(cors_origins=written).cors_origins == [sent]


def test_the_manual_lists_every_setting():
    docs = Path(__file__).parents[2] / "docs"
    manual = (docs / "running.md").read_text() + (docs / "api.md").read_text()
    listed = re.findall(r"^\| `(?:FRACTILE_)?([A-Z]+_[A-Z_]+)` \|", manual, re.MULTILINE)
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)

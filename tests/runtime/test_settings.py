import os
import re

import pytest

from app.settings import Settings, SettingsError, read_settings
from tests.service import ROOT


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("VV_")]:
        monkeypatch.delenv(name)


def test_the_docs_list_every_setting_with_its_default():
    page = (ROOT / "docs/reference/settings.md").read_text("utf-8")
    rows = dict(re.findall(r"^- `VV_(\w+)`(?: \(.*?default (`.*?`)\))?: \S", page, re.MULTILINE))
    assert rows.keys() == {name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        if field.default_factory is None and field.default != ():
            assert getattr(Settings(**{name: rows[name.upper()].strip("`")}), name) == field.default


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("VV_MAX_TRADES", "many", "integer"),
        ("VV_UPLOAD_TIMEOUT_SECONDS", "nan", "finite"),
        ("VV_WRITE_KEYS", "hunter2 hunter3", "commas"),
        ("VV_READ_KEYS", " , ", "unset"),
        ("VV_CORS_ORIGINS", "desk.example.com/page", "scheme"),
        ("VV_WRITE_KEY", "hunter2", "VV_WRITE_KEYS?"),
        ("VV_API_KEYS", "hunter2", "VV_READ_KEYS"),
        ("VV_STORE_URI", "redis://:hunter2@localhost", "VV_STORE_URL?"),
    ],
)
def test_a_bad_setting_is_one_line_without_its_value(monkeypatch, name, value, words):
    monkeypatch.setenv(name, value)
    with pytest.raises(SettingsError, match=f"^{name}.*{re.escape(words)}.*$") as caught:
        read_settings()
    assert "hunter" not in str(caught.value)


def test_other_programs_variables_pass_and_secrets_do_not_print(monkeypatch):
    for name in (
        "VV_REFERENCE_DIR",
        "VV_REQUIRE_REDIS",
        "VV_PRICER_SERVICE_HOST",
        "VV_STORE_URL",
        "VV_READ_KEYS",
    ):
        monkeypatch.setenv(name, "hunter2")
    assert "hunter2" not in repr(read_settings())

import pytest

from flows.orchestration.server import is_configured


@pytest.mark.parametrize(
    ("name", "text", "configured"),
    [
        ("profiles.toml", 'active = "a"\n[profiles.a]\nPREFECT_API_URL = "http://127.0.0.1:1/api"', True),
        ("profiles.toml", 'active = "b"\n[profiles.a]\nPREFECT_API_URL = "http://127.0.0.1:1/api"', False),
        ("profiles.toml", "not toml", False),
        ("prefect.toml", 'api.url = "http://127.0.0.1:1/api"', True),
        ("pyproject.toml", '[tool.prefect]\napi.url = "http://127.0.0.1:1/api"', True),
        (".env", "PREFECT_API_URL='http://127.0.0.1:1/api'", True),
        (".env", "# PREFECT_API_URL=http://127.0.0.1:1/api", False),
    ],
)
def test_where_a_server_may_be_configured(tmp_path, monkeypatch, name, text, configured):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    (tmp_path / name).write_text(text)
    assert is_configured() is configured

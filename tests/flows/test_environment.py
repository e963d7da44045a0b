from flows.runtime.environment import prefect_environment


def test_analytics_are_off_unless_the_user_opts_in(tmp_path, monkeypatch):
    for name in ("DO_NOT_TRACK", "PREFECT_SERVER_ANALYTICS_ENABLED"):
        monkeypatch.delenv(name, raising=False)
    default = prefect_environment(tmp_path)
    monkeypatch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "true")
    opted_in = prefect_environment(tmp_path)
    assert (default["PREFECT_SERVER_ANALYTICS_ENABLED"], default["DO_NOT_TRACK"]) == ("false", "1")
    assert (opted_in["PREFECT_SERVER_ANALYTICS_ENABLED"], opted_in.get("DO_NOT_TRACK")) == ("true", None)


def test_the_users_own_prefect_is_left_alone(tmp_path, monkeypatch):
    for name in ("PREFECT_HOME", "PREFECT_API_DATABASE_CONNECTION_URL", "PREFECT_PROFILES_PATH"):
        monkeypatch.setenv(name, "theirs")
    assert "theirs" not in prefect_environment(tmp_path).values()

import pytest

from cjko_sweep.settings.redaction import redact


@pytest.mark.parametrize("user", ["", "ann", "ann@lab.org"])
@pytest.mark.parametrize("password", ["s3cret", "two words", "12 monkeys", "p@ss:/word"])
def test_a_password_is_hidden_inside_its_uri_and_alone(user, password):
    uri = f"postgresql://{user}:{password}@db:5432/mlflow"
    assert redact(f"Cannot reach {uri} now.") == f"Cannot reach postgresql://{user}:***@db:5432/mlflow now."
    assert redact(f"{password} is wrong", uri) == "*** is wrong"


@pytest.mark.parametrize(
    "text",
    [
        "See http://ann@127.0.0.1/runs and http://127.0.0.1:5000.",
        "Give http://127.0.0.1:5000 or postgresql://user@host/mlflow.",
        "Cannot log to http://127.0.0.1:5000. Ask ann@lab.org.",
        "http://127.0.0.1:5000/api refused ann@lab.org",
    ],
)
def test_a_uri_without_a_password_stays(text):
    assert redact(text) == text


def test_a_file_store_in_the_environment_is_refused_with_a_whole_hint(cjko, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "file:./mlruns")
    err = cjko("sweep", "--dry-run").err
    assert 'MLFLOW_TRACKING_URI is "file:./mlruns"' in err
    assert "http://127.0.0.1:5000, or a database such as postgresql://user@host/mlflow" in err

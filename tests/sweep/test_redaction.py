import pytest

from cjko_sweep.settings.redaction import redact


@pytest.mark.parametrize("user", ["", "ann", "ann@lab.org"])
@pytest.mark.parametrize("password", ["s3cret", "two words", "p@ss:/word"])
def test_a_password_is_hidden_inside_its_uri_and_alone(user, password):
    uri = f"postgresql://{user}:{password}@db:5432/mlflow"
    assert redact(f"Cannot reach {uri} now.") == f"Cannot reach postgresql://{user}:***@db:5432/mlflow now."
    assert redact(f"{password} is wrong", uri) == "*** is wrong"


def test_a_uri_without_a_password_stays():
    assert redact(text := "See http://ann@127.0.0.1/runs and http://127.0.0.1:5000.") == text

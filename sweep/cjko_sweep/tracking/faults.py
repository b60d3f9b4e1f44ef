"""What went wrong with MLflow, soon and in a sentence."""

import re

from cjko.errors import Error
from cjko_sweep.settings.redaction import redact

# MLflow would retry for minutes in silence.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15", "PGCONNECT_TIMEOUT": "10"}
_LONGEST = 300


def explained(fault: Exception, uri: str) -> str:
    text = " ".join(redact(str(fault), uri).split())
    if isinstance(fault, Error):
        return text
    if isinstance(fault, ModuleNotFoundError) and "psycopg" in text:
        return 'PostgreSQL needs its driver: pip install "cjko[postgres]".'
    if "Connection refused" in text or "timed out" in text:
        return "It does not answer."
    if status := re.search(r"too many (\d{3}) error responses", text):
        return f"It answers with HTTP error {status[1]}, and the server's log says why."
    return f"{text[:_LONGEST] or type(fault).__name__}".rstrip(".") + "."

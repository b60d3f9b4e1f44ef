"""Passwords and tokens, kept out of everything that is shown or stored."""

import os
import re
from urllib.parse import unquote

_PORT = r"\d{1,5}(?:/|[.,:;)\"'`]+\s)"
# A password may hold anything. But spaces in one are prose if a port comes first, or another URI before the @.
_PASSWORD = rf"\S+|(?!{_PORT})(?:(?!://)[^\n@])+"
# Each has three groups: what comes before the secret, the secret, and what follows it.
_PASSWORDS = [
    re.compile(rf"(://[^\s:/]*:)({_PASSWORD})(@)"),  # A user's name may hold an @.
    re.compile(r"([?&](?:password|passwd|pwd|token|access_token)=)([^\s&'\"]+)()", re.IGNORECASE),
]
_VARIABLES = ("RAY_AUTH_TOKEN", "MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN")


def redact(text: str, uri: str = "") -> str:
    """Hide the password of every URI in the text, and that of `uri` even where it stands alone."""
    known = [os.environ.get(name, "") for name in _VARIABLES]
    for pattern in _PASSWORDS:
        text = pattern.sub(r"\1***\3", text)
        if found := pattern.search(uri):
            known += [found[2], unquote(found[2])]
    for secret in known:
        if len(secret) > 3:  # Shorter ones would match ordinary words.
            text = text.replace(secret, "***")
    return text

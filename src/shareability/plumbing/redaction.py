"""Keep secrets out of messages. A server that refuses a request may quote its keys."""

_SHORTEST = 8  # Less than any real key, and enough not to be a part of ordinary words.
_secrets: set[str] = set()


def keep_secret(*values: str) -> None:
    _secrets.update(value for value in values if len(value) >= _SHORTEST)


def redacted(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text

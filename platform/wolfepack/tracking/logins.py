"""The secrets in a tracking URI: found, hidden from files and messages, and escaped for clients.

People paste passwords as they are, with slashes and at signs in them, and libraries then take a
piece of one for a host or a port, and repeat it in an error. So the login is found here, and a
library only ever sees it escaped.
"""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

MASK = "***"
DATABASES = ("postgresql", "mysql", "mssql", "sqlite")
"""The schemes that MLflow opens with SQLAlchemy. A driver may follow, as in mysql+pymysql."""

_SCHEME = re.compile(r"[A-Za-z][\w+.-]*://")
_URI_IN_TEXT = re.compile(rf"{_SCHEME.pattern}\S+")
_END_OF_HOST = re.compile(r"[/?#]")
_ADDRESS = re.compile(r"(?P<host>\[[^\]]+\]|[\w.-]*)(:(?P<port>\d{1,5}))?")
_EVIDENT_HOST = re.compile(r"localhost|\[.+\]|[\w-]+(\.[\w-]+)+")
_INSIDE_PARAMETER = re.compile(r"/[^?]*\?(.*&)?[A-Za-z]\w*=[^&]*$")
_SECRET_PARAMETER = re.compile(
    r"[?&;#][\w.%-]*(?:pass|pwd|secret|token|key|sig|auth|credential|odbc_connect)[\w.%-]*="
    r"(?P<value>.*?)(?=&[\w.-]+=|\Z)",
    re.IGNORECASE | re.DOTALL,
)
_NO_PASSWORD = ("", "x-oauth-basic")
"""What stands for the password when the user name is a token."""


class Parts(NamedTuple):
    """A URI, cut at its login.

    Attributes:
        prefix: The scheme in lower case with its "://", or "" if there is none.
        login: What comes before the host's "@", or "" if nothing does.
        location: The host, and all that follows it.
    """

    prefix: str
    login: str
    location: str

    @property
    def is_database(self) -> bool:
        """Whether SQLAlchemy opens it."""
        return self.prefix.startswith(DATABASES)


def split(uri: str) -> Parts:
    """The parts of a URI, whatever characters its login has.

    Args:
        uri: As the user wrote it.
    """
    scheme = _SCHEME.match(uri)
    prefix = scheme[0].lower() if scheme else ""
    rest = uri[len(prefix) :]
    is_file = prefix.startswith(("sqlite", "file")) and rest.startswith("/")
    end = -1 if is_file else _end_of_login(rest)
    return Parts(prefix, rest[: max(end, 0)], rest[end + 1 :])


def without_secrets(uri: str) -> str:
    """The URI as it may be stored and shown, such as http://ann:***@host:5000.

    Args:
        uri: As the user wrote it, or with its secrets hidden already.
    """
    prefix = split(uri).prefix
    shown = prefix
    position = len(prefix)
    for start, end in _secret_spans(uri):
        if start >= position:
            shown += uri[position:start] + MASK
        position = max(position, end)
    return shown + uri[position:]


def is_stored_form(stored: str | None, uri: str | None) -> bool:
    """Whether a URI in a note or in the history stands for this one.

    Args:
        stored: What this release or an earlier one wrote. None is the workspace's own store.
        uri: As the user wrote it, or None likewise.
    """
    if stored is None or uri is None:
        return stored == uri
    in_release_0_2 = re.sub(r"(://[^/:@\s]*):\S*@", rf"\1:{MASK}@", uri)
    return stored == in_release_0_2 or without_secrets(stored) == without_secrets(uri)


def for_client(uri: str) -> str:
    """The URI with its login escaped, so that every library reads it alike.

    A secret that was hidden is left out, so that the client looks for one in its environment.

    Args:
        uri: As the user wrote it, or as it was stored.
    """
    parts = split(uri)
    user, colon, password = parts.login.partition(":")
    login = _escaped(user) + colon + _escaped(password)
    if MASK in (user, password):
        login = _escaped(user) if parts.is_database and user != MASK else ""
    path, _, query = parts.location.partition("?")
    given = "&".join(each for each in query.split("&") if not each.endswith(f"={MASK}"))
    return parts.prefix + (f"{login}@" if login else "") + path + (f"?{given}" if given else "")


def scrubbed(text: str, *uris: str | None) -> str:
    """A library's message, without the secrets of any URI that it repeats.

    Args:
        text: The message.
        uris: Those in use, whose secrets are hidden even where they stand alone.
    """
    secrets = {uri[start:end] for uri in uris if uri for start, end in _secret_spans(uri)}
    spellings = {
        spelling
        for secret in secrets
        for spelling in (secret, unquote(secret), _escaped(secret), repr(unquote(secret))[1:-1])
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        # Only as a whole word, or a password of one letter would be spelled out by the gaps.
        text = re.sub(rf"(?<![A-Za-z0-9]){re.escape(spelling)}(?![A-Za-z0-9])", MASK, text)
    return _URI_IN_TEXT.sub(lambda found: without_secrets(found[0]), text)


def _end_of_login(rest: str) -> int:
    """The place of the "@" that ends the login in what follows a scheme, or -1.

    It is the last one, as in ann:a/b@host, unless that is plainly in a path or a query, as in
    hub.example/user/ann@lab.example or db:5432/mlflow?user=ann@lab.example.
    """
    standard = _END_OF_HOST.split(rest)[0].rfind("@")
    last = rest.rfind("@")
    first_address = _address_in(rest)
    last_address = _address_in(rest[last + 1 :])
    if not first_address or (last_address and last_address["port"]):
        return last
    if _INSIDE_PARAMETER.search(rest[:last]):
        return standard
    # As in ann@lab.example:1234/x@host.
    is_email = standard >= 0 and ":" not in rest[:standard] and first_address["port"]
    return standard if _EVIDENT_HOST.fullmatch(first_address["host"]) and not is_email else last


def _address_in(rest: str) -> re.Match[str] | None:
    """The host and port that the standard reads in what follows a scheme, if they are sound."""
    authority = _END_OF_HOST.split(rest)[0]
    return _ADDRESS.fullmatch(authority.rpartition("@")[2])


def _secret_spans(uri: str) -> list[tuple[int, int]]:
    """Where each secret starts and ends, in order. They may overlap."""
    parts = split(uri)
    start = len(parts.prefix)
    # In db/ml?password=a@b:1, what is taken for a login may have the query in it.
    query_from = start if _address_in(uri[start:]) else start + len(parts.login)
    spans = [found.span("value") for found in _SECRET_PARAMETER.finditer(uri, query_from)]
    login = parts.login
    doubtful = uri[start:].rpartition("@")[0]
    has_colon = ":" in _END_OF_HOST.split(doubtful)[0]
    if has_colon and len(doubtful) > len(login) and not _INSIDE_PARAMETER.search(doubtful):
        # In ann.lee:1234/x@host, what is taken for a port and a path may be a password.
        login = doubtful
    user, _, password = login.partition(":")
    if password not in _NO_PASSWORD:
        spans.append((start + len(user) + 1, start + len(login)))
    elif not parts.is_database:
        spans.append((start, start + len(login)))
    return sorted((first, last) for first, last in spans if first < last)


def _escaped(text: str) -> str:
    """With every reserved character as %XX, whether or not it was so already."""
    plain = unquote(text, errors="surrogateescape")
    return quote(plain, safe="", errors="surrogateescape")

"""CURVE keys in files, in the certificate format of pyzmq and CZMQ."""

import os
import re
import stat
import struct
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from swxd.errors import SwxdError

_LARGEST_FILE = 64 * 1024
_KEY_LINE = re.compile(rb"""^\s*(public|secret)-key\s*=\s*["']?([^"'\s]*)""", re.MULTILINE)
_KEY_LENGTH = 40


@dataclass(frozen=True)
class Certificate:
    """A public key and perhaps its secret, both in Z85."""

    public: bytes
    secret: bytes | None = field(default=None, repr=False)

    @classmethod
    def generate(cls) -> "Certificate":
        return cls(*zmq.curve_keypair())

    def without_secret(self) -> "Certificate":
        return Certificate(self.public)


def read_certificate(path: Path) -> Certificate:
    """The keys in a file, checked: pyzmq's own loader accepts any text as a key."""
    keys = dict(_KEY_LINE.findall(_content(path)))
    if b"public" not in keys:
        raise SwxdError(f"{path}: not a key file (it has no public-key line)")
    for kind, key in keys.items():
        if not _is_key(key):
            raise SwxdError(f"{path}: the {kind.decode()} key is not 40 characters of Z85")
    return Certificate(keys[b"public"], keys.get(b"secret"))


def read_key_pair(path: Path) -> Certificate:
    """The keys in a file that must hold a secret."""
    pair = read_certificate(path)
    if pair.secret is None:
        raise SwxdError(f"{path}: holds no secret key; give the .key_secret file")
    if zmq.curve_public(pair.secret) != pair.public:
        raise SwxdError(f"{path}: the public key does not belong to the secret key")
    return pair


def write_certificate(path: Path, certificate: Certificate) -> None:
    """Write a new file. One with a secret is never readable by others, even for a moment."""
    lines = [
        "#   ZeroMQ CURVE public certificate"
        if certificate.secret is None
        else "#   ZeroMQ CURVE secret certificate: do not share it",
        "",
        "metadata",
        "curve",
        f'    public-key = "{certificate.public.decode()}"',
    ]
    if certificate.secret is not None:
        lines.append(f'    secret-key = "{certificate.secret.decode()}"')
    mode = 0o644 if certificate.secret is None else 0o600
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        path.chmod(mode)  # Whatever the umask, the daemon's user must read the public keys.
        file.write("\n".join(lines) + "\n")


def _content(path: Path) -> bytes:
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode) or found.st_size > _LARGEST_FILE:
            raise SwxdError(f"{path}: not a key file")
        # A key is ASCII, so dropping the zero bytes reads one that was saved as UTF-16.
        return path.read_bytes().replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    except OSError as error:
        raise SwxdError(f"{path}: {error.strerror}") from None


def _is_key(text: bytes) -> bool:
    try:
        return len(text) == _KEY_LENGTH and z85.encode(z85.decode(text)) == text
    except (KeyError, ValueError, struct.error):
        return False

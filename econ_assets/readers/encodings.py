"""Bytes to text, where a file may not say how it is encoded."""

import codecs

# Windows-1252, with Latin-1 for the five bytes that it leaves undefined.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def decode_value(value: bytes, encoding: str | None = None) -> str:
    """UTF-8 where the bytes are valid as such, which other text almost never is; else `encoding` or Western."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return (
            value.decode(encoding, "replace")
            if encoding
            else codecs.charmap_decode(value, "strict", _WESTERN)[0]
        )

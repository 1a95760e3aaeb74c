"""Text for a stream whose encoding lacks some characters, as a redirected one does on Windows."""

import codecs
import io
import sys
import unicodedata

_SPELT = "fairmesh-spelt"
_SIGNS = {
    **{"→": "->", "←": "<-", "↔": "<->", "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "∞": "inf"},
    **{"×": "x", "·": "*", "÷": "/", "√": "sqrt", "²": "^2", "³": "^3", "µ": "u", "…": "...", "Σ": "sum"},
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”„", '"'),
}


def spell_out_on_streams() -> None:
    """From now on, the standard streams spell out what they cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELT)


def as_printed(text: str) -> str:
    """What standard output will show for `text`, for those who must know its width."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, _SPELT).decode(encoding)


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "").split()
    if character not in _SIGNS and name[:1] == ["GREEK"] and len(name) == 4:
        letter = name[3].replace("LAMDA", "LAMBDA")
        return letter.title() if character.isupper() else letter.lower()
    return _SIGNS.get(character, ascii(character)[1:-1])


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(_SPELT, _spell_out)

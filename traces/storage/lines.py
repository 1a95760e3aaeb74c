"""Events as JSON Lines. JSON has no NaN or infinity: both are written as null and read back as NaN."""

import math
from typing import Any

import msgspec

from traces.events import AnyEvent

_NUMBERS = frozenset({"mbps", "value", "overload", "imbalance", "floor_scale"})


def _plain(value: Any) -> Any:
    """NumPy's scalars, which a user's protocol may well report."""
    if hasattr(value, "item"):
        return value.item()
    raise NotImplementedError(f"an event cannot hold a {type(value).__name__}")


_encoder = msgspec.json.Encoder(enc_hook=_plain)
_decoder: msgspec.json.Decoder[AnyEvent] = msgspec.json.Decoder(AnyEvent)
encode = _encoder.encode
encode_lines = _encoder.encode_lines
#: Fast, but refuses a null number; `decode` takes over where it fails.
decode_lines = _decoder.decode_lines
#: All that malformed bytes can raise.
MALFORMED = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


def decode(line: bytes) -> AnyEvent:
    try:
        return _decoder.decode(line)
    except msgspec.ValidationError:
        fields = msgspec.json.decode(line, type=dict[str, Any])
        restored = {k: v if v is None and k not in _NUMBERS else _with_nan(v) for k, v in fields.items()}
        event: AnyEvent = msgspec.convert(restored, AnyEvent)
        return event


def _with_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nan(item) for item in value]
    return math.nan if value is None else value

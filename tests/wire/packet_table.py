"""List the MessagePack packets in the dissector and the manual: `python -m tests.wire.packet_table`."""

import re
from importlib import import_module
from pkgutil import walk_packages

from msgspec import inspect

import protocols
from protocols.transport.messages import rare_classes
from tests.support import ROOT

for module in walk_packages(protocols.__path__, "protocols."):
    import_module(module.name)

#: By tag. Tests define some of their own, which are left out.
CLASSES = sorted(
    (each for each in rare_classes() if each.__module__.startswith("protocols.")),
    key=lambda each: each.__struct_config__.tag,
)
DISSECTOR, MANUAL = ROOT / "emulator/capture/fairmesh.lua", ROOT / "docs/messages.md"


def lua(name, kind):
    if isinstance(kind, inspect.StructType | inspect.NamedTupleType):
        return f'{{ name = "{name}", {lua_fields(kind)} }}'
    if isinstance(kind, inspect.VarTupleType) and (item := lua("item", kind.item_type)) != '"item"':
        return f'{{ name = "{name}", each = {item} }}'
    return f'"{name}"'


def lua_fields(kind):
    return ", ".join(lua(field.name, field.type) for field in kind.fields)


def words(kind):
    match kind:
        case inspect.StructType() | inspect.NamedTupleType():
            return f"[{', '.join(map(field_words, kind.fields))}]"
        case inspect.TupleType():
            return f"[{', '.join(map(words, kind.item_types))}]"
        case inspect.VarTupleType():
            return f"[{words(kind.item_type)}, …]"
        case inspect.UnionType():
            return " or ".join(map(words, kind.types)).replace("int or float", "number")
    return type(kind).__name__.removesuffix("Type").lower()


def field_words(field):
    return f"`{field.name}` {words(field.type)}"


def rewritten():
    """The text that each of the two files should have."""
    in_lua, in_manual = [], ["| tag | packet | kind | in a view | fields |", "|---|---|---|---|---|"]
    for cls in CLASSES:
        tag, kind = cls.__struct_config__.tag, inspect.type_info(cls)
        in_lua.append(f'  [{tag}] = {{ kind = "{cls.kind}", {lua_fields(kind)} }},'.replace(",  }", " }"))
        fields = ", ".join(map(field_words, kind.fields)) or "none"
        in_manual.append(
            f"| {tag} | {cls.__name__} | `{cls.kind}` | {'yes' if cls.in_view else 'no'} | {fields} |"
        )
    return {path: _with(path, lines) for path, lines in ((DISSECTOR, in_lua), (MANUAL, ["", *in_manual, ""]))}


def _with(path, lines):
    table = "".join(f"{line}\n" for line in lines)
    return re.sub(
        r"(BEGIN PACKETS.*\n)(?s:.*?)(.*END PACKETS)", lambda m: m[1] + table + m[2], path.read_text("utf-8")
    )


if __name__ == "__main__":
    for path, text in rewritten().items():
        path.write_text(text, encoding="utf-8", newline="\n")

"""Write reference.md from the public names of the four packages: `python docs/reference.py`.

Every name of ours that a signature mentions must be public too. A type alias that is not is written out.
"""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from itertools import takewhile
from pathlib import Path

PAGE = Path(__file__).with_suffix(".md")
PACKAGES = ("emulator", "scenarios", "protocols", "traces")
INTRODUCTION = """# Python reference

The public API is the `__all__` of four packages. Anything else may change between releases.
`python docs/reference.py` makes this page from the docstrings."""
#: Classes whose fields the manual describes, as keys of a JSON document or of a scenario.
WITHOUT_MEMBERS = """Ages Agreement Execution Explanation Failure NetworkMap Overhead Phase Probe Quiet Replay
    Series Summary Tracking DynamicsSettings MediumSettings NetworkSettings ProtocolSettings RunSettings
    TdmaSettings Options"""
#: Classes of which only these members are public. The rest is machinery of the emulator.
ONLY = {name: [] for name in WITHOUT_MEMBERS.split()} | {
    "Codec": [],
    "Floats": ["__init__"],
    "LinkPlan": ["detours"],
    "Needs": ["node_values", "end_to_end"],
    "NodePlan": ["commodities", "owned", "rows", "unit_mbps"],
    "PriceAgent": ["rule_class"],
    "RunFolder": ["__init__", "network", "result", "changed_inputs", "events", "check", "warnings"],
    "SlotFraming": [],
    "Superframe": ["slots"],
    "Topology": ["ids", "positions", "radios", "links", "wired", "gateways", "neighbours", "successors"],
    "TunedNode": [],
}
#: The names of ours that `page` has met and that are not public, each with its module.
UNEXPORTED: set[str] = set()


def public(package: str) -> dict[str, object]:
    module = import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


def page() -> str:
    parts, homes = [INTRODUCTION], {}
    for package in PACKAGES:
        homes |= {id(thing): f"{package}.{name}" for name, thing in public(package).items()}
    for package in PACKAGES:
        parts += [f"## `{package}`", import_module(package).__doc__.splitlines()[0]]
        for name, thing in public(package).items():
            parts.append(f"### `{package}.{name}`")
            if type(thing) is not int and homes[id(thing)] != f"{package}.{name}":
                parts.append(f"The same as `{homes[id(thing)]}`.")
            elif inspect.isclass(thing):
                parts += _class(thing, homes)
            elif inspect.isroutine(thing):
                signature = _signature(_resolved(_parsed(thing)[0], thing.__module__))
                parts += [f"```python\n{signature}\n```", inspect.getdoc(thing)]
            else:
                parts += _value(package, name, thing)
    return "\n\n".join(filter(None, parts)) + "\n"


def _value(package: str, name: str, thing: object) -> Iterator[str]:
    module, node, lines = _definition(package, name)
    if name in ("PRICES", "FLOWS", "NEAR", "FAR"):
        yield "One of the [phases and topics](own-protocol.md#choose-when-to-send) of a round."
        return
    if type(thing) is int:
        yield f"The constant `{thing!r}`."
    elif name == "AnyEvent":
        yield "Any of the [kinds of event](traces.md), which are classes in `traces.events`."
    else:
        yield f"The type `{ast.unparse(_resolved(node.value, module))}`."
    yield _comment(node, lines).strip()


def _class(cls: type, homes: dict[int, str]) -> Iterator[str]:
    """With the members that it has from bases which are not public themselves."""
    yield re.sub(r"^    (\w+): ", r"- `\1` ", inspect.cleandoc(cls.__doc__ or ""), flags=re.M)
    ours = [base for base in cls.__mro__[1:] if base.__module__.partition(".")[0] in PACKAGES]
    hidden = list(takewhile(lambda base: id(base) not in homes, ours))
    if bases := ours[len(hidden) :]:
        yield f"It extends `{homes[id(bases[0])]}`."
    members = {name: line for base in reversed([cls, *hidden]) for name, line in _members(base, cls)}
    members |= ((name, line) for name, line in _attributes(cls) if _is_shown(name, cls))
    yield "\n".join(members.values())


def _is_shown(member: str, cls: type) -> bool:
    return member in ONLY[cls.__name__] if cls.__name__ in ONLY else member == "__init__" or member[0] != "_"


def _attributes(cls: type) -> Iterator[tuple[str, str]]:
    """Those that the constructor sets under a `#:` comment."""
    for comment, name in re.findall(r"((?:^ +#:.*\n)+) +self\.(\w+)", inspect.getsource(cls), re.M):
        yield name, _item(name, comment.replace("#:", ""))


def _members(base: type, cls: type) -> Iterator[tuple[str, str]]:
    """Those that `cls` has from the body of `base`."""
    tree, lines = _parsed(base)
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and _is_shown(node.name, cls):
            is_attribute = any("property" in ast.unparse(each) for each in node.decorator_list)
            node = _resolved(node, base.__module__)
            code = f"{node.name}: {ast.unparse(node.returns)}" if is_attribute else _signature(node)
            yield node.name, _item(code.replace("__init__", cls.__name__), ast.get_docstring(node) or "")
        elif isinstance(node, ast.AnnAssign) and _is_shown(name := ast.unparse(node.target), cls):
            if isinstance(node.value, ast.Call):
                node.value = None
            yield name, _item(ast.unparse(_resolved(node, base.__module__)), _comment(node, lines))


def _comment(node: ast.stmt, lines: list[str]) -> str:
    above = takewhile(lambda line: line.lstrip().startswith("#:"), reversed(lines[: node.lineno - 1]))
    return "".join(line.strip().removeprefix("#:") for line in reversed(list(above)))


def _resolved(tree: ast.AST, module: str) -> ast.AST:
    """With each alias that is not public written out, and each such default value replaced by `...`."""

    class Resolver(ast.NodeTransformer):
        def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
            node.args, node.returns = self.visit(node.args), self.visit(_unquoted(node.returns))
            return node

        def visit_arg(self, node: ast.arg) -> ast.AST:
            node.annotation = node.annotation and self.visit(_unquoted(node.annotation))
            return node

        def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
            is_bounded = ast.unparse(node.value) == "Annotated"
            return self.visit(node.slice.elts[0]) if is_bounded else self.generic_visit(node)

        def visit_Name(self, node: ast.Name) -> ast.AST:
            found = isinstance(node.ctx, ast.Load) and _definition(module, node.id)
            if not found:
                return node
            home, definition, _ = found
            thing = getattr(sys.modules[home], node.id)
            if any(public(package).get(node.id) is thing for package in PACKAGES):
                return node
            if isinstance(definition, ast.ClassDef):
                UNEXPORTED.add(f"{home}.{node.id}")
                return node
            if isinstance(definition, ast.FunctionDef) or isinstance(definition.value, ast.Call):
                return ast.Constant(...)
            return _resolved(ast.parse(ast.unparse(definition.value), mode="eval").body, home)

    return Resolver().visit(tree)


def _unquoted(annotation: ast.expr) -> ast.expr:
    is_quoted = isinstance(annotation, ast.Constant) and isinstance(annotation.value, str)
    return ast.parse(annotation.value, mode="eval").body if is_quoted else annotation


def _definition(module: str, name: str) -> tuple[str, ast.stmt, list[str]] | None:
    """Follows a name through our imports to the statement that makes it. None if it is not ours."""
    if module.partition(".")[0] not in PACKAGES:
        return None
    tree, lines = _module(module)
    for node in tree.body:
        targets = [
            each.id
            for target in getattr(node, "targets", ())
            for each in ast.walk(target)
            if isinstance(each, ast.Name)
        ]
        if name in targets or (isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == name):
            return module, node, lines
    for node in ast.walk(tree):
        for each in node.names if isinstance(node, ast.ImportFrom) else ():
            if (each.asname or each.name) == name:
                return _definition(node.module, each.name)
    return None


@cache
def _module(name: str) -> tuple[ast.Module, list[str]]:
    source = inspect.getsource(import_module(name))
    return ast.parse(source), source.splitlines()


def _parsed(thing: object) -> tuple[ast.stmt, list[str]]:
    source = textwrap.dedent(inspect.getsource(thing))
    return ast.parse(source).body[0], source.splitlines()


def _signature(function: ast.FunctionDef) -> str:
    arguments = ast.unparse(function.args).removeprefix("self").removeprefix("cls").removeprefix(", ")
    returns = ast.unparse(function.returns)
    return f"{function.name}({arguments})" + f" -> {returns}" * (returns != "None")


def _item(code: str, text: str) -> str:
    return " ".join([f"- `{code}`", *text.split()])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
    if UNEXPORTED:
        sys.exit(f"add to an __all__: {', '.join(sorted(UNEXPORTED))}")

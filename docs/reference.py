"""Write reference.md from the public names of the four packages: `python docs/reference.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from itertools import takewhile
from pathlib import Path

PAGE = Path(__file__).with_suffix(".md")
PACKAGES = ("emulator", "scenarios", "protocols", "traces")
INTRODUCTION = """# Python reference

The public API is the `__all__` of four packages. Anything else may change between releases.
`python docs/reference.py` makes this page from the docstrings."""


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
            if homes[id(thing)] != f"{package}.{name}":
                parts.append(f"The same as `{homes[id(thing)]}`.")
            elif inspect.isclass(thing):
                parts += _class(thing, homes)
            elif inspect.isroutine(thing):
                parts += [f"```python\n{_signature(_parsed(thing)[0])}\n```", inspect.getdoc(thing)]
            else:
                parts.append(f"The constant `{thing!r}`.")
    return "\n\n".join(filter(None, parts)) + "\n"


def _class(cls: type, homes: dict[int, str]) -> Iterator[str]:
    """With the members that it has from bases which are not public themselves."""
    yield re.sub(r"^    (\w+): ", r"- `\1` ", inspect.cleandoc(cls.__doc__ or ""), flags=re.M)
    ours = [base for base in cls.__mro__[1:] if base.__module__.partition(".")[0] in PACKAGES]
    hidden = list(takewhile(lambda base: id(base) not in homes, ours))
    if bases := ours[len(hidden) :]:
        yield f"It extends `{homes[id(bases[0])]}`."
    members = {name: line for base in reversed([cls, *hidden]) for name, line in _members(base)}
    members |= _attributes(cls)
    yield "\n".join(line for name, line in members.items() if name == "__init__" or name[0] != "_")


def _attributes(cls: type) -> Iterator[tuple[str, str]]:
    """Those that the constructor sets under a `#:` comment."""
    for comment, name in re.findall(r"((?:^ +#:.*\n)+) +self\.(\w+)", inspect.getsource(cls), re.M):
        yield name, _item(name, comment.replace("#:", ""))


def _members(cls: type) -> Iterator[tuple[str, str]]:
    tree, lines = _parsed(cls)
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            is_attribute = any("property" in ast.unparse(each) for each in node.decorator_list)
            code = f"{node.name}: {ast.unparse(node.returns)}" if is_attribute else _signature(node)
            yield node.name, _item(code.replace("__init__", cls.__name__), ast.get_docstring(node) or "")
        elif isinstance(node, ast.AnnAssign):
            above = takewhile(lambda line: line.lstrip().startswith("#:"), reversed(lines[: node.lineno - 1]))
            comment = " ".join(line.strip().removeprefix("#:") for line in reversed(list(above)))
            if isinstance(node.value, ast.Call):
                node.value = None
            yield ast.unparse(node.target), _item(ast.unparse(node), comment)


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

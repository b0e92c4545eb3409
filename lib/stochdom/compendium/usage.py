"""Which of the package's code a notebook uses, found by following its names without running it.

The unit is a statement at the top level of a module, such as a function, a class or a constant.
Digests ignore comments, docstrings and layout, and are the same on every version of Python.
"""

import ast
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

Dotted = tuple[str, ...]  # sd.examples.wages is ("sd", "examples", "wages")
Reference = tuple[str, Dotted]  # a module, and the names to look up in it

_ON_IMPORT = ""  # the name for statements that define nothing, and so always count
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def short_digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def essence(node: object) -> object:
    """A syntax tree without docstrings, or the empty parts in which versions of Python differ."""
    if isinstance(node, list):
        return [essence(item) for item in node]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.Constant):
        return node.value
    fields = dict(ast.iter_fields(node))
    if isinstance(node, _DEFINITIONS) and ast.get_docstring(node) is not None:
        fields["body"] = node.body[1:]
    if isinstance(node, ast.JoinedStr):
        fields["values"] = [part for part in node.values if essence(part) != ""]
    kept = {name: essence(value) for name, value in fields.items() if value not in (None, [])}
    return type(node).__name__, sorted(kept.items())


class _Module:
    """For each name: the statements that define it, and the places that it is imported from."""

    def __init__(self, statements: Sequence[ast.stmt], package: str) -> None:
        self.code: dict[str, list[ast.stmt]] = defaultdict(list)
        self.imports: dict[str, set[Reference]] = defaultdict(set)
        for statement in statements:
            for name in _defined(statement):
                self.code[name].append(statement)
            for node in ast.walk(statement):  # imports inside functions too
                if isinstance(node, ast.ImportFrom):
                    origin = resolve_name("." * node.level + (node.module or ""), package)
                    for alias in node.names:
                        self.imports[alias.asname or alias.name].add((origin, (alias.name,)))
                elif isinstance(node, ast.Import):
                    for alias in node.names:
                        origin = alias.name if alias.asname else alias.name.partition(".")[0]
                        self.imports[alias.asname or origin].add((origin, ()))


def used_code(statements: Sequence[ast.stmt], package: Path) -> tuple[dict[str, str], set[str]]:
    """A digest of the used part of each of the package's files, and the other packages used."""
    modules = {"": _Module(statements, package.name)}
    files = {_module_name(file, package): file for file in package.rglob("*.py")}
    used: dict[str, dict[str, object]] = defaultdict(dict)
    others: set[str] = set()
    seen: set[Reference] = set()
    waiting: list[Reference] = [("", (_ON_IMPORT,)), ("", ("*",))]
    while waiting:
        seen.add(reference := waiting.pop())
        place, names = reference
        if place and place not in files:
            others.add(place.partition(".")[0])
            continue
        if place not in modules:
            modules[place] = _parsed(files[place].read_bytes(), files[place], package)
        module = modules[place]
        name, rest = (names or ("*",))[0], names[1:]
        code, imports = module.code.get(name, []), sorted(module.imports.get(name, ()))
        following = [(place, chain) for line in code for chain in _summary(line)[1]]
        following += [(origin, (*start, *rest)) for origin, start in imports]
        if name == "*":  # the module is passed around, so anything in it may be used
            following += [(place, (defined,)) for defined in module.code]
            following += [(place, (key,)) for key in module.imports if place]
        elif name == _ON_IMPORT:
            origins = {origin for those in module.imports.values() for origin, _ in those}
            origins.add(place.rpartition(".")[0])
            following += [(origin, (_ON_IMPORT,)) for origin in origins & files.keys()]
        elif not (code or imports):
            following += [(origin, names) for origin, _ in module.imports.get("*", ())]
        if f"{place}.{name}" in files:
            following.append((f"{place}.{name}", rest))
        if place and (code or imports):
            used[place][name] = [_summary(line)[0] for line in code], imports
        waiting += {*following, (place, (_ON_IMPORT,))} - seen
    paths = {place: files[place].relative_to(package.parent).as_posix() for place in used}
    return {paths[place]: short_digest(sorted(used[place].items())) for place in used}, others


def _module_name(file: Path, package: Path) -> str:
    parts = file.relative_to(package.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


@cache
def _parsed(source: bytes, file: Path, package: Path) -> _Module:
    try:
        statements = ast.parse(source, file).body
    except SyntaxError as error:
        raise ValueError(f"Line {error.lineno} of {file} is not Python: {error.msg}.") from None
    return _Module(statements, ".".join(file.parent.relative_to(package.parent).parts))


@cache
def _summary(statement: ast.stmt) -> tuple[str, set[Dotted]]:
    """A statement's digest, and the names that it refers to."""
    return short_digest(essence(statement)), set(_references(statement))


def _defined(statement: ast.stmt) -> Iterable[str]:
    """The names whose meaning a statement at the top level sets."""
    match statement:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            return [name]
        case ast.Assign([ast.Tuple(targets)]) if all(isinstance(t, ast.Name) for t in targets):
            return [ast.unparse(target) for target in targets]
        case ast.Import() | ast.ImportFrom() | ast.Expr(ast.Constant()):
            return []
        case ast.If(ast.Name("TYPE_CHECKING"), orelse=[]):
            return []
    return [_ON_IMPORT]


def _references(node: ast.AST, attributes: Dotted = ()) -> Iterator[Dotted]:
    if isinstance(node, ast.Name):
        yield (node.id, *attributes)
    elif isinstance(node, ast.Attribute):
        yield from _references(node.value, (node.attr, *attributes))
    else:
        for child in ast.iter_child_nodes(node):
            yield from _references(child)

"""Programs outside the project rely on the names that the manual shows. The rest may change.

After a release, add the ones that it shows with: python tests/test_public_surface.py
"""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
import re
import textwrap
from functools import cache, cached_property
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel
from typer.main import get_command

import rbftune
from rbftune._cli import app
from rbftune._plugins import hooks

LISTING = Path(__file__).with_name("public_surface.txt")
# Users receive these and never build them, so their constructors are free to change.
BUILT_BY_THE_CORE = {"Alternative", "Evaluation", "Model", "Result", "System", "Trial"}
BUILT_BY_THE_CORE |= {"Comparison"}
PROTOCOLS = {"__call__", "__getitem__", "__iter__", "__len__", "_repr_html_"}


def is_ours(thing):
    return thing.__module__.partition(".")[0] == "rbftune"


def arguments(function):
    """Names, order, kinds and defaults. Annotations print differently in each numpy."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


@cache
def attributes(cls):
    """What a class annotates, or sets on `self`."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    stored = [n for n in ast.walk(tree) if isinstance(getattr(n, "ctx", None), ast.Store)]
    on_self = {n.attr for n in stored if isinstance(n, ast.Attribute) and is_self(n.value)}
    parameters = vars(cls()) if hasattr(cls, "get_params") else ()
    return on_self | {*inspect.get_annotations(cls), *parameters}


def is_self(node):
    return isinstance(node, ast.Name) and node.id == "self"


def member(cls, name):
    """One member in words, or `None` for what a base class of another project put there."""
    if issubclass(cls, BaseModel) and (field := cls.model_fields.get(name)):
        words = get_args(field.annotation) if get_origin(field.annotation) is Literal else ""
        default = getattr(field.default, "name", field.default)
        return f"{name} setting = {default!r} {words}".strip()
    value = inspect.getattr_static(cls, name, dataclasses.MISSING)
    if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
        required = " abstract" * getattr(value, "__isabstractmethod__", False)
        return f"{name}{arguments(getattr(cls, name))}{required}"
    if value is dataclasses.MISSING or isinstance(value, property | cached_property):
        return name
    if name == "model_config" or type(value).__module__.startswith(("pydantic", "sklearn")):
        return None
    return f"{name} = {value!r}"


def members(cls):
    names = {n for base in filter(is_ours, cls.__mro__) for n in {*vars(base), *attributes(base)}}
    if issubclass(cls, BaseModel):
        names -= set(dir(BaseModel))
    return {member(cls, name) for name in names if name[0] != "_" or name in PROTOCOLS} - {None}


def describe_class(path, cls, public):
    """Its bases, its constructor, and whatever differs from the nearest public base."""
    ours = [base for base in cls.__mro__[1:] if base in public]
    foreign = [base for base in cls.__mro__[1:] if base in (BaseModel, ValueError)]
    yield f"class {path}({', '.join(base.__name__ for base in (ours + foreign)[:1])})"
    own = inspect.isfunction(cls.__init__) and is_ours(cls.__init__)
    if own and cls.__name__ not in BUILT_BY_THE_CORE:
        yield f"{path}{arguments(cls.__init__)}"
    inherited = {line.removesuffix(" abstract") for base in ours[:1] for line in members(base)}
    yield from (f"{path}.{line}" for line in members(cls) - inherited)


def public_modules():
    found = pkgutil.walk_packages(rbftune.__path__, "rbftune.")
    return [rbftune, *(importlib.import_module(m.name) for m in found if "._" not in m.name)]


def names():
    modules = public_modules()
    yield from (f"module {module.__name__}" for module in modules)
    paths = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    classes = [value for value in paths.values() if inspect.isclass(value)]
    seen = {}
    for path, value in paths.items():
        if seen.setdefault(id(value), path) != path:
            yield f"{path} is {seen[id(value)]}"
        elif inspect.isclass(value):
            yield from describe_class(path, value, classes)
        else:
            yield path + (arguments(value) if inspect.isfunction(value) else "")


def parts():
    for name, hook in vars(hooks.specifications()).items():
        if hasattr(hook, "rbftune_spec"):
            yield f"hook {name}{arguments(hook)}"
            for part in getattr(hooks.built_in(), name)():
                yield f"part {name} {part.name}: {part.__name__}"


def commands():
    root = get_command(app)
    for name, command in {"": root, **root.commands}.items():
        prefix = f"command rbftune {name}".strip()
        yield prefix
        positional = [p for p in command.params if p.param_type_name == "argument"]
        for place, argument in enumerate(positional, 1):
            yield f"{prefix} argument {place} {argument.name}" + " required" * argument.required
        for option in (p for p in command.params if p not in positional):
            takes = "" if option.is_flag else " VALUE" + " ..." * option.multiple
            flags = " ".join(sorted(option.opts + option.secondary_opts))
            yield f"{prefix} {flags}{takes} = {option.default!r}"


def surface():
    return {*names(), *parts(), *commands()}


def listed():
    return set(LISTING.read_text(encoding="utf-8").splitlines())


def offers(line):
    """What a line is about, its positional arguments, and its keywords or allowed words."""
    if setting := re.fullmatch(r"(\S+ setting = \S+) (\(.*\))", line):
        return setting[1], [], set(ast.literal_eval(setting[2]))
    if call := re.fullmatch(r"(rbftune\S*?)\((.*)\)( abstract)?", line):
        words = re.split(r", (?=\*|\w+=|\w+(?:,|$))", call[2])
        split = words.index("*") if "*" in words else len(words)
        return call[1] + (call[3] or ""), words[:split], set(words[split + 1 :])
    return line, [], set()


def extends(new, old):
    """Whether it differs only by further keywords with defaults, or further allowed words."""
    (name, places, words), (old_name, old_places, old_words) = offers(new), offers(old)
    optional = " setting = " in name or all("=" in word for word in words - old_words)
    return (name, places) == (old_name, old_places) and words >= old_words and optional


def outgrown():
    now = surface()
    return {old for old in listed() - now if any(extends(new, old) for new in now)}


def test_nothing_is_removed_or_changed():
    assert sorted(listed() - surface() - outgrown()) == []


@pytest.mark.parametrize(
    ("old", "new", "allowed"),
    [
        ("rbftune.f(X, *, a=1, **rest)", "rbftune.f(X, *, b=(1, 2), a=1, **rest)", True),
        ("rbftune.f(X)", "rbftune.f(X, *, a=None)", True),
        ("rbftune.f(X)", "rbftune.f(X, *, a)", False),
        ("rbftune.f(X, *, a=1, b=2)", "rbftune.f(X, *, a=1, c=2)", False),
        ("rbftune.f(X, *, a=1)", "rbftune.f(X, *, a=2)", False),
        ("rbftune.f(X, y)", "rbftune.f(y, X)", False),
        ("rbftune.T.a setting = 'x' ('x',)", "rbftune.T.a setting = 'x' ('x', 'y')", True),
        ("rbftune.T.a setting = 'x' ('x', 'y')", "rbftune.T.a setting = 'x' ('x', 'z')", False),
        ("rbftune.T.a setting = 'x' ('x', 'y')", "rbftune.T.a setting = 'y' ('x', 'y')", False),
    ],
)
def test_a_line_may_gain_a_keyword_or_word_and_lose_nothing(old, new, allowed):
    assert extends(new, old) == allowed


@pytest.mark.parametrize("module", public_modules(), ids=lambda module: module.__name__)
def test_a_module_defines_nothing_public_outside_its_all(module):
    defined = {n for n, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__}
    assert {name for name in defined if name[0] != "_"} <= set(module.__all__)


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (rbftune.Model, "predict", lambda self, X, *, return_std=True, include_noise=True: None),
        (rbftune.Model, "extra", lambda self: None),
        (rbftune.kernels.Gaussian, "name", "gauss"),
        (rbftune.cv, "__all__", ["CVScheme", "Era", "Loocv"]),
    ],
    ids=["default", "method", "part name", "export"],
)
def test_a_change_is_noticed(monkeypatch, owner, name, value):
    before = surface()
    monkeypatch.setattr(owner, name, value, raising=False)
    assert surface() != before


def shown(lines):
    """Those about a name or a flag that stands in the text or the examples of the manual."""
    root = Path(__file__).parents[1]
    pages = [root / "README.md", *(root / "docs").glob("*.md")]
    text = " ".join(page.read_text("utf-8") for page in pages if page.stem != "architecture")
    words = set(re.findall(r"\w+", text)) | set(re.findall(r"--[\w-]+", text))

    def subject(line):
        return (re.findall(r"--[\w-]+", line) or re.findall(r"rbftune[\w.]*", line))[0]

    return {line for line in lines if subject(line).split(".")[-1] in words}


if __name__ == "__main__":
    kept = shown(listed() - outgrown() | surface())
    lines = sorted(kept, key=lambda line: line.removeprefix("class "))
    LISTING.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")

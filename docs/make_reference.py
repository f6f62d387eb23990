"""Write reference.md from the docstrings of the public names: python docs/make_reference.py"""

import ast
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

import rbftune

PAGE = Path(__file__).with_name("reference.md")
OPENING = """\
# Reference

Every public name. `python docs/make_reference.py` writes this page from the docstrings.

In signatures, `Array` is a numpy array of doubles and `Index` one of row numbers. `Tuner` and the
parts are frozen pydantic models, so they also have `model_dump_json` and `model_validate_json`.
[The command line](cli.md) lists the flags, and [Plugins](plugins.md) the hooks."""
FIRST = ["tune", "Tuner", "Result", "Trial", "Alternative", "Model", "load"]
MODULES = ["kernels", "regularizers", "inverses", "cv", "searches", "criteria"]
MODULES += ["sklearn", "testing"]
BUILT_BY_USERS = ["Fold", "LowRankSolution", "Parameter", "RBFRegressor", "Solution"]
# An object of pluggy's, whose own docstring says nothing of rbftune.
HOOKIMPL = "Marks a function of a plugin module as one of the [hooks](plugins.md)."


def prose(docstring):
    """A docstring as Markdown. Each section of names, such as `Args:`, becomes a table."""
    text, *sections = re.split(r"^(Args|Attributes|Raises):\n", docstring or "", flags=re.M)
    blocks = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries, _, after = body.partition("\n\n")
        rows = [f"| {title} | |", "|---|---|"]
        for entry in re.split(r"\n(?=\S)", textwrap.dedent(entries)):
            name, meaning = " ".join(entry.split()).replace("|", r"\|").split(": ", 1)
            rows.append(f"| `{name}` | {meaning} |")
        blocks += ["\n".join(rows), after.strip()]
    return blocks


def signature(function):
    """The arguments and the return type as the source spells them, without `self`."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    node.args.args = [argument for argument in node.args.args if argument.arg != "self"]
    returns = "" if node.name == "__init__" else f" -> {ast.unparse(node.returns)}"
    return re.sub(r"(: [^,=]+)=", r"\1 = ", f"({ast.unparse(node.args)}){returns}").replace("'", "")


def constructor(cls):
    if issubclass(cls, BaseModel):
        if cls is not rbftune.Tuner and not hasattr(cls, "name"):  # a base class
            return None
        defaults = {
            name: getattr(field.default, "name", field.default)
            for name, field in cls.model_fields.items()
        }
        settings = ", ".join(f"{name}={value!r}" for name, value in defaults.items())
        return f"(*, {settings})" if settings else "()"
    if cls.__name__ not in BUILT_BY_USERS:
        return None
    given = inspect.signature(cls.__init__)
    bare = [p.replace(annotation=p.empty) for p in given.parameters.values()]
    return str(inspect.Signature(bare[1:]))


def members(cls):
    for name, member in vars(cls).items():
        if name.startswith("_") and name != "__call__":
            continue
        if isinstance(member, property | cached_property):
            yield f"**`{cls.__name__}.{name}`**"
        elif inspect.isfunction(member) and member.__module__.startswith("rbftune"):
            yield f"**`{cls.__name__}.{name}`** `{signature(member)}`"
        else:
            continue
        yield from prose(inspect.getdoc(getattr(cls, name)))


def entry(name, value):
    yield f"### `{name}`"
    if value is rbftune.hookimpl:
        yield HOOKIMPL
    elif not inspect.isclass(value):
        yield f"`{name}{signature(inspect.unwrap(value))}`"
        yield from prose(inspect.getdoc(value))
    else:
        built_in = issubclass(value, rbftune.Part) and hasattr(value, "name")
        if (arguments := constructor(value)) is not None:
            yield f"`{name}{arguments}`" + (f', or `"{value.name}"`' if built_in else "")
        yield from prose(inspect.getdoc(value))
        if issubclass(value, Exception):
            yield f"A kind of `{value.__base__.__name__}`."
        elif not built_in:  # a built-in part's methods are those of its base class
            yield from members(value)


def sections():
    top = {name: getattr(rbftune, name) for name in rbftune.__all__ if name not in MODULES}
    errors = [n for n, v in top.items() if inspect.isclass(v) and issubclass(v, Exception)]
    rest = [name for name in top if name not in FIRST + errors]
    for title, names in (("Tuning", FIRST), ("Errors", errors), ("Writing parts", rest)):
        yield title, "These names are in `rbftune`.", {name: top[name] for name in names}
    for name in MODULES:
        module = getattr(rbftune, name)
        own = {name: getattr(module, name) for name in module.__all__ if name not in top}
        yield f"`{module.__name__}`", inspect.getdoc(module), own


def page():
    contents, blocks = [], []
    for title, about, values in sections():
        anchor = re.sub(r"[`.]", "", title).lower().replace(" ", "-")
        contents.append(f"- [{title}](#{anchor})")
        blocks += [f"## {title}", about]
        blocks += [block for name, value in values.items() for block in entry(name, value)]
    return "\n\n".join(filter(None, [OPENING, "\n".join(contents), *blocks])) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")

"""What the reference cannot read from the source: the constructors that pydantic makes."""

import griffe

import rbftune

# Users receive these and never build them, so their constructors are private.
BUILT_BY_THE_CORE = {"Alternative", "Model", "Result", "System", "Trial"}


class Signatures(griffe.Extension):
    def on_class(self, *, cls, **kwargs):
        if cls.name in BUILT_BY_THE_CORE:
            cls.members.pop("__init__", None)
        elif cls.name == "Tuner":
            show_settings(cls, rbftune.Tuner)
        elif "name" in cls.members and cls.docstring:
            part = griffe.dynamic_import(cls.path)
            if issubclass(part, rbftune.Part) and hasattr(part, "name"):
                show_settings(cls, part)
                cls.docstring.value += f'\n\nBy name: `"{part.name}"`.'


def show_settings(cls, model):
    """Give the class a constructor that lists each setting with its default."""
    parameters = griffe.Parameters(griffe.Parameter("self"))
    for name, field in model.model_fields.items():
        default = field.default
        if isinstance(default, rbftune.Part):
            default = default.name
            cls.set_member(name, griffe.Attribute(name, annotation=field.annotation.__name__))
        kind = griffe.ParameterKind.keyword_only
        parameters.add(griffe.Parameter(name, kind=kind, default=repr(default)))
    cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))

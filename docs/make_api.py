"""Write api.md from the docstrings."""

import importlib
import inspect
from pathlib import Path

MODULES = "io datasets explain plot report metrics model_selection geometry baselines"
PAGE = Path(__file__).with_name("api.md")


def entry(title, member):
    signature = inspect.signature(member)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    text = inspect.getdoc(member).partition("\nExamples\n")[0].rstrip()
    is_result = hasattr(member, "__dataclass_fields__")
    call = "" if is_result else f"{member.__name__}{inspect.Signature(parameters)}\n\n"
    return f"{title}\n\n```text\n{call}{text}\n```"


def render():
    parts = ["# API reference\n\nEverything public, with the text of `help()`."]
    for name in ["skfrechet", *(f"skfrechet.{m}" for m in MODULES.split())]:
        module = importlib.import_module(name)
        parts.append(f"## {name}")
        for member in (getattr(module, public) for public in module.__all__):
            parts.append(entry(f"### {member.__name__}", member))
            parts += [
                entry(f"#### {member.__name__}.{key}", method)
                for key, method in vars(member).items()
                if inspect.isfunction(method) and not key.startswith(("_", "set_"))
            ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")

"""`make reference`: writes the pages of this folder from the schemas, codes, settings and command."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer.main

from app.cli import cli
from app.core.vanna_volga.clamps import MEANINGS
from app.main import create_app
from app.settings import Settings

Json = dict[str, Any]
FOLDER = Path(__file__).parent
CODES = tomllib.loads((FOLDER.parents[1] / "app/schemas/codes.toml").read_text("utf-8"))


def _entry(name: str, facts: Iterable[str], text: str | None) -> str:
    listed = "; ".join(filter(None, facts))
    return f"- {name}{f' ({listed})' if listed else ''}: {' '.join((text or '').split())}"


def _default(value: Any) -> str:
    return "" if value in (None, (), [], {}) else f"default `{json.dumps(value).strip(chr(34))}`"


def _link(name: str, page: str = "") -> str:
    return f"[{name}]({page}#{name.lower()})"


def _named_in(part: Any) -> list[str]:
    return list(dict.fromkeys(re.findall(r"#/components/schemas/(\w+)", json.dumps(part))))


def _reached(part: Any, schemas: Json, found: Json) -> Json:
    """Adds to `found` the schemas that `part` leads to, each before those of its own fields."""
    for name in _named_in(part):
        if name not in found:
            found[name] = schemas[name]
            _reached(schemas[name], schemas, found)
    return found


def _kind(field: Json, elsewhere: Json) -> str:
    """The objects or the choices that a field takes. A plain number or text is left to its description."""
    if "$ref" in field:
        (name,) = _named_in(field)
        return _link(name, "requests.md" if name in elsewhere else "")
    if choices := field.get("enum", [field["const"]] if "const" in field else []):
        return ", ".join(f"`{each}`" for each in choices)
    if "items" in field:
        return f"list of {_kind(field['items'], elsewhere)}".removesuffix(" of ")
    parts = [*field.get("anyOf", []), *field.get("oneOf", []), field.get("additionalProperties") or {}]
    return ", ".join(filter(None, (_kind(part, elsewhere) for part in parts if part and part is not True)))


def _once(owner: str, lines: dict[str, str], first_in: dict[str, str]) -> Iterator[str]:
    """An owner's lines, by label. A line that an earlier owner has becomes a link to that owner."""
    shared: dict[str, list[str]] = {}
    for label, line in lines.items():
        if first_in.setdefault(line, owner) == owner:
            yield line
        else:
            shared.setdefault(first_in[line], []).append(label)
    yield from (f"- As in {_link(first)}: {', '.join(labels)}" for first, labels in shared.items())


def _objects(schemas: Json, elsewhere: Json, *, sent: bool) -> Iterator[str]:
    first_in: dict[str, str] = {}
    for name, schema in schemas.items():
        yield f"\n## {name}\n\n{' '.join(schema.get('description', '').split())}".rstrip() + "\n"
        lines = {}
        for key, field in schema["properties"].items():
            need = "required" if key in schema.get("required", []) else _default(field.get("default"))
            label, facts = f"`{key}`", [_kind(field, elsewhere), need if sent else ""]
            lines[label] = _entry(label, facts, field.get("description"))
        yield from _once(name, lines, first_in)


def _routes(operations: dict[str, Json], sent: Json) -> Iterator[str]:
    yield "\n| Route | What it does | Request | Reply |\n|---|---|---|---|"
    for route, operation in operations.items():
        good = [reply for status, reply in operation["responses"].items() if status.startswith("2")]
        request, reply = (
            ", ".join(
                _link(name, "requests.md" if name in sent else "replies.md") for name in _named_in(part)
            )
            for part in (operation.get("requestBody"), good)
        )
        yield f"| `{route}` | {' '.join(operation['description'].split())} | {request} | {reply} |"


def _codes() -> Iterator[str]:
    for kind, groups in CODES.items():
        yield f"\n## {kind.capitalize()}"
        for group, codes in groups.items():
            yield f"\n### {group}\n"
            yield from (_entry(f"`{code}`", [], text) for code, text in codes.items())
    yield "\n## Clamps\n"
    yield from (_entry(f"`{clamp.code}`", [], text) for clamp, text in MEANINGS.items())


def _settings() -> Iterator[str]:
    yield ""
    for name, field in Settings.model_fields.items():
        choices = _kind(Settings.model_json_schema()["properties"][name], {}).removeprefix("list")
        default = "" if field.default_factory else _default(field.default)
        yield _entry(f"`VV_{name.upper()}`", [choices, default], field.description)


def _commands() -> Iterator[str]:
    first_in: dict[str, str] = {}
    for name, command in typer.main.get_command(cli).commands.items():  # type: ignore[attr-defined]
        yield f"\n## {name}\n\n{command.help}\n"
        lines = {}
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            label = ", ".join(f"`{flag if flag[0] == '-' else flag.upper()}`" for flag in flags)
            taken = each.type_descriptor.annotation
            choices = _kind({"enum": get_args(taken) if get_origin(taken) is Literal else ()}, {})
            need = "required" if each.required else _default(each.default or None)
            lines[label] = _entry(label, [choices, need], each.help)
        yield from _once(name, lines, first_in)


def pages() -> dict[str, str]:
    """The text of each page, by the name of its file."""
    contract = create_app().openapi()
    schemas = contract["components"]["schemas"]
    operations = {
        f"{method.upper()} {path}": operation
        for path, methods in contract["paths"].items()
        for method, operation in methods.items()
    }
    sent = _reached([each.get("requestBody") for each in operations.values()], schemas, {})
    reached = _reached([each["responses"] for each in operations.values()], schemas, dict(sent))
    replied = {name: schema for name, schema in reached.items() if name not in sent}
    parts = {
        "routes": ("Routes", "app/api/routes", _routes(operations, sent)),
        "requests": ("The fields of requests", "app/schemas", _objects(sent, {}, sent=True)),
        "replies": ("The fields of replies", "app/schemas", _objects(replied, sent, sent=False)),
        "codes": ("Warnings, errors and clamps", "app/schemas/codes.toml", _codes()),
        "settings": ("Settings", "app/settings.py", _settings()),
        "commands": ("The vv-pricer command", "app/cli", _commands()),
    }
    note = "`make reference` generates this page from `{}`. Make changes there."
    return {
        f"{name}.md": "\n".join([f"# {title}\n", note.format(source), *lines]).rstrip() + "\n"
        for name, (title, source, lines) in parts.items()
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")

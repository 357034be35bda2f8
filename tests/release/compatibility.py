"""What a later release has taken away. Adding is allowed, so equality would be the wrong test."""

import math

UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")


def lost_values(old, new, where=""):
    """The places where `new` lacks or changes something that `old` holds."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from lost_values(value, new[key], f"{where}/{key}")
            else:
                yield f"{where}/{key}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from lost_values(*pair, f"{where}/{position}")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-12):
            yield where
    elif old != new:
        yield where


class ApiChange:
    """Two OpenAPI documents. A request that was valid must stay so; an answer keeps its fields."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        for path, methods in self.old["paths"].items():
            for method, old in methods.items():
                if new := self.new["paths"].get(path, {}).get(method):
                    yield from self._operation(old, new, f"{method} {path}")
                else:
                    yield f"{method} {path} is gone"

    def _operation(self, old, new, where):
        yield from self._schema(_inputs(old), _inputs(new), where, sent=True)
        yield from self._schema(_outputs(old), _outputs(new), where, sent=False)

    def _schema(self, old, new, where, sent):
        olds, news = _variants(old, self.old), _variants(new, self.new)
        kept, within = (olds, news) if sent else (news, olds)
        if None not in within and not kept.keys() <= within.keys():
            yield f"{where} has another type"
        for kind in olds.keys() & news.keys():
            yield from self._variant(olds[kind], news[kind], where, sent)

    def _variant(self, old, new, where, sent):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self._schema(field, new["properties"][name], f"{where}.{name}", sent)
            else:
                yield f"{where}.{name} is gone"
        for members in ("items", "additionalProperties"):
            if isinstance(old.get(members), dict) and isinstance(new.get(members), dict):
                yield from self._schema(old[members], new[members], f"{where}[]", sent)
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        for name in now - was if sent else was - now:
            yield f"{where}.{name} is now {'required' if sent else 'optional'}"
        if sent and _narrower(old, new):
            yield f"{where} accepts less"


def _narrower(old, new):
    return (
        any(new.get(bound, math.inf) < old.get(bound, math.inf) for bound in UPPER_BOUNDS)
        or any(new.get(bound, -math.inf) > old.get(bound, -math.inf) for bound in LOWER_BOUNDS)
        or ("enum" in new and not set(old.get("enum", [object()])) <= set(new["enum"]))
    )


def _variants(schema, document):
    """The schema's alternatives by JSON type, with references followed. None stands for any."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return _variants(document["components"]["schemas"][name], document)
    if "anyOf" in schema:
        return {k: v for each in schema["anyOf"] for k, v in _variants(each, document).items()}
    kinds = schema.get("type")
    return dict.fromkeys(kinds if isinstance(kinds, list) else [kinds], schema)


def _inputs(operation):
    """Parameters and bodies as the fields of one object."""
    parameters = operation.get("parameters", [])
    bodies = operation.get("requestBody", {}).get("content", {})
    fields = {each["name"]: each["schema"] for each in parameters}
    fields |= {kind: body.get("schema", {}) for kind, body in bodies.items()}
    required = [each["name"] for each in parameters if each.get("required")]
    return {"properties": fields, "required": required}


def _outputs(operation):
    fields = {
        status: {
            "properties": {
                kind: body.get("schema", {}) for kind, body in answer.get("content", {}).items()
            }
        }
        for status, answer in operation["responses"].items()
    }
    return {"properties": fields}

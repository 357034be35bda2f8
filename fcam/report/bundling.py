"""The figures' ES modules as one script, since a file opened from disk may import nothing."""

import posixpath
import re
from functools import cache
from pathlib import Path

STATIC = Path(__file__).parent / "static"

# The modules keep to these two forms. Any other is a syntax error in the script, so a test sees it.
IMPORT = re.compile(r'^import (\{[\w\s,]+\}) from "(\.[^"]+)";$', re.MULTILINE)
EXPORT = re.compile(r"^export ((?:async )?(?:function\*?|class|const) (\w+))", re.MULTILINE)


@cache
def bundled(entry: str) -> str:
    """The module `entry` and all that it imports, each in its own scope and after its imports."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        def link(match: re.Match[str]) -> str:
            imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), match[2]))
            if imported not in modules:
                add(imported)
            return f'const {match[1]} = modules["{imported}"];'

        source = IMPORT.sub(link, (STATIC / name).read_text(encoding="utf-8"))
        exported = ", ".join(match[2] for match in EXPORT.finditer(source))
        body = EXPORT.sub(r"\1", source)
        modules[name] = f'modules["{name}"] = (() => {{\n{body}\nreturn {{ {exported} }};\n}})();'

    add(entry)
    return "\n".join(["const modules = {};", *modules.values()])

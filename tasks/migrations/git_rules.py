"""The rules for git that workspaces of release 0.2.0 and before lack."""

# Each file's new lines, and under them the line that they replace, if any.
_NEW_RULES: dict[str, dict[str, str | None]] = {
    ".gitignore": {
        "/results/*\n!/results/*.metrics.json": "/results/",
        "/record/_data/[0-9a-f]*/": None,
        "/scenarios/": None,
    },
    ".gitattributes": {
        "/data.dvc merge=union": None,
        "/dvc.yaml merge=macrolens": None,
        "/dvc.lock merge=macrolens": None,
        "/code.json merge=macrolens": None,
        "/results/*.metrics.json merge=macrolens": None,
    },
}
FILES = tuple(_NEW_RULES)


def updated(name: str, content: bytes) -> bytes:
    """The user's own lines stay as they are."""
    lines = content.splitlines()
    for new, old in _NEW_RULES[name].items():
        if old and old.encode() in lines:
            lines[lines.index(old.encode())] = new.encode()
        elif new.encode().splitlines()[0] not in lines:
            lines.append(new.encode())
    return content if lines == content.splitlines() else b"\n".join([*lines, b""])

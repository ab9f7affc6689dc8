"""The usual slips in a TOML file: the line, and what to write instead."""

import re
import tomllib

_LISTS = r"(renewables|demands|demands\.profiles|batteries|reservoirs|connections)"
_SINGLE_BRACKETS = re.compile(rf"^\s*\[\s*{_LISTS}\s*\]", re.MULTILINE)
_REMEDIES = (
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, as in 47.5, and no thousands separator."),
    (r'"[^"]*\\', "Between double quotes, a backslash is an escape. Write the path between single quotes."),
    (r"[“”‘’«»]", "Use straight quotes."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z%€]", "Write the number alone. Its unit is in the key's name."),
    (r"=\s*[^\s\"'\[{\d+-](?!rue\b|alse\b)", "Put text between quotes."),
    (r"^\s*[\w.]+\s*:", "Write key = value."),
    (r"\{[^}]*$", "A table in braces must stay on one line."),
)
_SECRETS = re.compile(r"(?i)(://[^/\s:]*:).*(?=@)|((?:token|key|secret|password|sig\w*)\W?\s*=\s*)\S+")


def syntax_fault(text: str, error: tomllib.TOMLDecodeError) -> str:
    if slip := single_brackets(text):
        return slip
    lines, at = text.split("\n"), re.search(r"at line (\d+)", str(error))
    number = int(at[1]) if at else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    remedy = next((remedy for pattern, remedy in _REMEDIES if re.search(pattern, line)), "")
    if re.search("twice|overwrite|Duplicate", str(error)):
        remedy = "This stands in the file twice. Keep one."
    return f"{error}\n{_shown(number, line)}\n{remedy}".strip()


def single_brackets(text: str) -> str | None:
    if not (found := _SINGLE_BRACKETS.search(text)):
        return None
    line = _shown(text.count("\n", 0, found.end()) + 1, found[0].strip())
    return f"a table that may be repeated needs double brackets.\n{line}\nWrite [[{found[1]}]]."


def _shown(number: int, line: str) -> str:
    return f"  line {number}: " + _SECRETS.sub(lambda found: f"{found[1] or found[2]}***", line[:2000])[:160]

"""`make test-lowest`: print each floor in pyproject.toml as an exact pin, so that an untrue floor fails to install."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    for requirement in (*project["dependencies"], *extras["s3"], *extras["sftp"]):
        print(requirement.replace(">=", "=="))

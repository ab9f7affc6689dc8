"""The `rvpp` command. A command imports the pipeline only when it runs, so that `--help` is quick."""

import os

# Before any model is built: looking for plugins reads every installed package's metadata, and the commands use none.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")

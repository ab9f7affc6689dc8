"""The `rvpp` command. A command imports the pipeline only when it runs, so that `--help` is quick."""

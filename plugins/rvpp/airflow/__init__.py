"""The plugin, provider, operators and routes. Nothing here imports pandas or Pyomo until a task runs."""

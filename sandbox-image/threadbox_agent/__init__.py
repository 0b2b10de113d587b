"""The agent that runs inside a sandbox: a supervisor, a worker and the worker's spare."""

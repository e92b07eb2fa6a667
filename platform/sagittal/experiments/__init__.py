"""Training, run folders, sweeps, reports and export. Nothing here knows a task by name."""

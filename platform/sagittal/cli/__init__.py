"""The commands behind `scripts/`. Each imports its heavy libraries only after parsing arguments."""

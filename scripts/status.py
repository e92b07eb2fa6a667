"""The same as `sagittal-status`; see `--help`."""

from sagittal.cli.status import main

if __name__ == "__main__":
    main()

"""The same as `sagittal-selftest`; see `--help`."""

from sagittal.cli.selftest import main

if __name__ == "__main__":
    main()

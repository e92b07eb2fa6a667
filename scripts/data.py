"""The same as `sagittal-data`; see `--help`."""

from sagittal.cli.data import main

if __name__ == "__main__":
    main()

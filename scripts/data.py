"""The same as `sagittal-data`; see `--help`."""

from sagittal.datamodules.cli import main

if __name__ == "__main__":
    main()

"""The same as `sagittal-report`; see `--help`."""

from sagittal.cli.report import main

if __name__ == "__main__":
    main()

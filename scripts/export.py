"""The same as `sagittal-export`; see `--help`."""

from sagittal.cli.export import main

if __name__ == "__main__":
    main()

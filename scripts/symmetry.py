"""The same as `sagittal-symmetry`; see `--help`."""

from sagittal.cli.symmetry import main

if __name__ == "__main__":
    main()

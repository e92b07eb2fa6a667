name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # .ci/run installs Debian's SLURM and Chromium. The SLURM tests skip unless they run as root,
    # on a machine whose name is a loopback address.
    container:
      image: python:3.11-bookworm
      options: --init --hostname localhost --shm-size 2g
    env:
      PIP_NO_CACHE_DIR: "1" # PyTorch's CUDA libraries would otherwise be on the small disk twice
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Let git read a checkout that the runner owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

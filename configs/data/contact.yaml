# @package _global_
# Contact detection from windows of joint, IMU and foot signals. See docs/recordings.md.
defaults:
  - override /robot: mini_cheetah

data:
  _target_: sagittal.datamodules.ContactData
  path: null               # a folder of recordings, searched recursively; null: the downloaded Mini-Cheetah set, or else simulated ones
  mapping: null            # a YAML file of your column names, orders, signs and units; null: the folder's mapping.yaml, if any
  test_recordings: null    # names or patterns, as in [forest, 'test/*']; null: the mapping's, or else the paper's
  test_share: null         # a split in time instead, for one log: this share at the end of each recording is the test set
  check: warn              # the tests of `data.py check`: warn keeps their alarms with the results, strict stops at one, off skips them
  labels: null             # derived: say in the results that an algorithm made the labels
  require_official: false  # true refuses anything but the 15 official files
  train_fraction: 1.0      # the leading part of each training segment that is kept
  validation_share: 0.15   # the end of each training recording that is for validation
  window: 150              # rows
  rate: null               # rows a second that windows are resampled to; null: that of most rows
  batch_size: 30           # over all devices
  eval_batch_size: 128
  validation_stride: 10    # score every n-th validation window
  test_stride: 1           # and every n-th test window

# @package _global_
# Any fields of a log from any others. See docs/regression.md.
defaults:
  - /model/_regression_budget@_global_
  - override /robot: mini_cheetah

data:
  _target_: sagittal.datamodules.RegressionData
  path: null                # a recording or a folder of them; null: a quadruped's simulation
  inputs: [q, qd, imu_acc, imu_omega]   # standard fields, or fields that the mapping gives a type
  targets: [base_velocity]
  window_seconds: null      # how far back a sample reads; null or 0: one row, which needs no clock
  lags: null                # evenly spaced moments at which a window is read, its last row among them; null: 5
  horizon: null             # seconds from a sample's last row to its targets
  validation_stride: null   # score every n-th validation sample; null: as many as leave about 10,000
  # As in contact.yaml:
  mapping: null
  test_recordings: null
  test_share: null
  check: warn
  train_fraction: 1.0
  validation_share: 0.15
  batch_size: 256
  eval_batch_size: 2048
  test_stride: 1

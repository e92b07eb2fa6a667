# @package _global_
# Contact detection from joint angles and the IMU, in windows measured in seconds. See docs/stance.md.
defaults:
  - override /robot: mini_cheetah

data:
  _target_: sagittal.datamodules.StanceData
  path: null             # labelled recordings of any rates; null: the robot's simulation
  window_seconds: 0.3
  lags: 12               # moments at which a window is read, closest together near the present
  vary: true             # in training, warp each window's time, thin its rows and miscalibrate its sensors
  # As in contact.yaml:
  mapping: null
  test_recordings: null
  test_share: null
  check: warn
  labels: null
  train_fraction: 1.0
  validation_share: 0.15
  batch_size: 256
  eval_batch_size: 512
  validation_stride: 5
  test_stride: 1

# @package _global_
defaults:
  - override /robot: solo

data:
  _target_: sagittal.datamodules.MomentumData
  samples: 100000        # split 70/15/15
  train_fraction: 1.0    # a leading part of the training samples
  position_range: null   # a half-width for all joints, or {joint: half-width or [lower, upper]}
  velocity_range: null   # the same; null takes the description's limits where they are real
  sample_seed: 0
  tolerance: null        # the largest deviation of a raw orbit; null is the robot's tolerance
  as_is: null            # true: the robot as described, not averaged, however asymmetric it is
  faults: null           # made up: {mass|geometry|zero: {JOINT: size}, gain: {CHANNEL: size}}
  batch_size: 256
  eval_batch_size: 2048

# @package _global_
# A Go2's base velocity, learned in simulation alone. scripts/benchmarks/odometry.py scores it on real logs.
defaults:
  - _study
  - override /model: emlp
  - override /data: regression
  - override /robot: go2

model: {width: 128}
data: {inputs: [q, qd, imu_acc, imu_omega], targets: [base_velocity], window_seconds: 0.08, lags: 5, test_stride: 5}
trainer: {max_steps: 1500, first_validation: null, val_check_interval: 300}

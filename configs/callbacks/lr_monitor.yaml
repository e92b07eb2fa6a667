# Add the optimiser's rate and momentum to metrics.csv and W&B.
lr_monitor:
  _target_: pytorch_lightning.callbacks.LearningRateMonitor
  logging_interval: step
  log_momentum: true

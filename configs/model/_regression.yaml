# @package _global_
# For a model of your own whose default data is regression. Further keys of `model` go to the network.
defaults:
  - _momentum
  - override /data: regression

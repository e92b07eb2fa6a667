# @package _global_
# The equivariant perceptron, free to learn how the robot departs from its symmetry.
defaults:
  - emlp

model:
  name: emlp_soft
  soft: true

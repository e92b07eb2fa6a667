# @package _global_
# The equivariant CNN, free to learn how the robot departs from its symmetry.
defaults:
  - ecnn

model:
  name: ecnn_soft
  soft: true

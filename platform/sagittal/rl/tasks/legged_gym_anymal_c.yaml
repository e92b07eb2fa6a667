# legged_gym's ANYmal C on rough terrain. On flat terrain, delete heights. Print env.dof_names for the order.
# legged_gym pins rsl_rl 1.0, which takes no mirror function: this is for forks that use 2.2 or later.
robot: anymal_c
joints: [LF_HAA, LF_HFE, LF_KFE, LH_HAA, LH_HFE, LH_KFE, RF_HAA, RF_HFE, RF_KFE, RH_HAA, RH_HFE, RH_KFE]
legs: [LF, LH, RF, RH]
default_pose: {".*HAA": 0.0, ".F_HFE": 0.4, ".H_HFE": -0.4, ".F_KFE": -0.8, ".H_KFE": 0.8}
observations:
  policy:
    base_lin_vel: {type: vector, scale: 2.0}
    base_ang_vel: {type: pseudovector, scale: 0.25}
    projected_gravity: vector
    commands: {type: planar_velocity, scale: [2.0, 2.0, 0.25]}
    dof_pos: joint_offsets
    dof_vel: {type: joint_values, scale: 0.05}
    actions: joint_offsets
    heights: {type: height_map, shape: [17, 11], spacing: [0.1, 0.1], x_fastest: false, clip: 1, scale: 5.0}
actions: {type: joint_offsets, scale: 0.5}

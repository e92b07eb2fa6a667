# Isaac Lab's velocity task for ANYmal C on rough terrain. On flat terrain, delete height_scan.
# Print your own orders with env.scene["robot"].joint_names and env.observation_manager.active_terms:
# the joints below go by level, as with PhysX, and another physics engine or a joint_ordering may differ.
robot: anymal_c
joints: [LF_HAA, LH_HAA, RF_HAA, RH_HAA, LF_HFE, LH_HFE, RF_HFE, RH_HFE, LF_KFE, LH_KFE, RF_KFE, RH_KFE]
legs: [LF, LH, RF, RH]
default_pose: {".*HAA": 0.0, ".F_HFE": 0.4, ".H_HFE": -0.4, ".F_KFE": -0.8, ".H_KFE": 0.8}
observations:
  policy:
    base_lin_vel: vector
    base_ang_vel: pseudovector
    projected_gravity: vector
    velocity_commands: planar_velocity
    joint_pos: joint_offsets
    joint_vel: joint_values
    actions: joint_offsets
    height_scan: {type: height_map, shape: [17, 11], spacing: [0.1, 0.1], x_fastest: true, clip: [-1, 1]}
actions: {type: joint_offsets, scale: 0.5}

# unitree_rl_gym's G1, of which only the legs move. Print env.dof_names for the order.
# It pins rsl_rl 1.0 and trains a recurrent policy: a mirror needs rsl_rl 2.2 or later and a feed-forward one.
robot: g1
joints: [left_hip_pitch_joint, left_hip_roll_joint, left_hip_yaw_joint,
         left_knee_joint, left_ankle_pitch_joint, left_ankle_roll_joint,
         right_hip_pitch_joint, right_hip_roll_joint, right_hip_yaw_joint,
         right_knee_joint, right_ankle_pitch_joint, right_ankle_roll_joint]
locked_joints: ["waist_.*", ".*_(shoulder|elbow|wrist)_.*"]
legs: [left, right]
default_pose: {".*_hip_pitch_joint": -0.1, ".*_knee_joint": 0.3, ".*_ankle_pitch_joint": -0.2}
observations:
  policy:
    base_ang_vel: {type: pseudovector, scale: 0.25}
    projected_gravity: vector
    commands: {type: planar_velocity, scale: [2.0, 2.0, 0.25]}
    dof_pos: joint_offsets
    dof_vel: {type: joint_values, scale: 0.05}
    actions: joint_offsets
    phase: {type: gait_clock, phases: {left: 0.0, right: 0.5}}
  critic:
    base_lin_vel: {type: vector, scale: 2.0}
    base_ang_vel: {type: pseudovector, scale: 0.25}
    projected_gravity: vector
    commands: {type: planar_velocity, scale: [2.0, 2.0, 0.25]}
    dof_pos: joint_offsets
    dof_vel: {type: joint_values, scale: 0.05}
    actions: joint_offsets
    phase: {type: gait_clock, phases: {left: 0.0, right: 0.5}}
actions: {type: joint_offsets, scale: 0.25}

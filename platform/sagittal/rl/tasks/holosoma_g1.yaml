# holosoma's locomotion task for the G1, with 29 joints. It joins the terms in alphabetical order.
# With a history_length above 1, add: history: {actor_obs: {frames: N, by: term}}
robot: g1
joints: file  # left leg, right leg, waist, left arm, right arm
legs: [left, right]
default_pose:
  ".*_hip_pitch_joint": -0.312
  ".*_knee_joint": 0.669
  ".*_ankle_pitch_joint": -0.363
  ".*_shoulder_pitch_joint": 0.2
  left_shoulder_roll_joint: 0.2
  right_shoulder_roll_joint: -0.2
  ".*_elbow_joint": 0.6
observations:
  actor_obs:
    actions: joint_offsets
    base_ang_vel: {type: pseudovector, scale: 0.25}
    command_ang_vel: yaw_rate
    command_lin_vel: planar_vector
    cos_phase: leg_values  # each foot has a phase of its own
    dof_pos: joint_offsets
    dof_vel: {type: joint_values, scale: 0.05}
    projected_gravity: vector
    sin_phase: leg_values
  critic_obs:
    actions: joint_offsets
    base_ang_vel: {type: pseudovector, scale: 0.25}
    base_lin_vel: {type: vector, scale: 2.0}
    command_ang_vel: yaw_rate
    command_lin_vel: planar_vector
    cos_phase: leg_values
    dof_pos: joint_offsets
    dof_vel: {type: joint_values, scale: 0.05}
    projected_gravity: vector
    sin_phase: leg_values
actions: {type: joint_offsets, scale: 0.25}

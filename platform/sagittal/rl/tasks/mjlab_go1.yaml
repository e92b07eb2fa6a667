# mjlab's velocity task for the Go1 on rough terrain. On flat terrain, delete height_scan.
# Print your own orders with env.scene["robot"].joint_names and env.observation_manager.active_terms.
robot: go1
joints: [FR_hip_joint, FR_thigh_joint, FR_calf_joint, FL_hip_joint, FL_thigh_joint, FL_calf_joint,
         RR_hip_joint, RR_thigh_joint, RR_calf_joint, RL_hip_joint, RL_thigh_joint, RL_calf_joint]
legs: [FR, FL, RR, RL]
default_pose: {".R_hip_joint": 0.1, ".L_hip_joint": -0.1, ".*thigh_joint": 0.9, ".*calf_joint": -1.8}
observations:
  actor:
    # The velocity is that of the site `imu`, which stands 67 mm to the right of the mirror plane.
    base_lin_vel: &imu {type: sensor_velocity, position: [-0.01592, -0.06659, -0.00617], angular_velocity: base_ang_vel}
    base_ang_vel: pseudovector
    projected_gravity: vector
    joint_pos: joint_offsets
    joint_vel: joint_values
    actions: joint_offsets
    command: planar_velocity
    height_scan: &scan {type: height_map, shape: [17, 11], spacing: [0.1, 0.1], x_fastest: true, scale: 0.2}
  critic:
    base_lin_vel: *imu
    base_ang_vel: pseudovector
    projected_gravity: vector
    joint_pos: joint_offsets
    joint_vel: joint_values
    actions: joint_offsets
    command: planar_velocity
    height_scan: *scan
    foot_height: leg_values
    foot_air_time: leg_values
    foot_contact: leg_values
    # In the world frame, which is mirrored with the robot. mjlab's signed logarithm commutes with a sign.
    foot_contact_forces: leg_vectors
actions: {type: joint_offsets, scale: {".*(hip|thigh)_joint": 0.3728, ".*calf_joint": 0.2485}}

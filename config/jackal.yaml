# A Clearpath Jackal that drives to a goal_pose, or along a plan, by its lidar.
# Body, limits and lidar are those of the BARN benchmark's simulated robot.
/**:
  ros__parameters:
    model: {type: unicycle}
    robot:
      footprint: "[[0.229, 0.208], [-0.229, 0.208], [-0.229, -0.208], [0.229, -0.208]]"
      margin: 0.04
      # What tyres and motors give. The data sheet's 20 and 25 only limit the commands.
      acceleration: [4.0, 8.0]
      latency: 0.08
    limits: {min: [-2.0, -4.0], max: [2.0, 4.0]}
    scan: {enabled: true, pose: [0.055, 0.0, 0.0], fov: 4.71239}
    tracking: {enabled: true}
    controller: safety_qp
    epsilon: 0.2
    cbf: {alpha: 8.0}
    escape: true
    rate: 50.0
    stop_pub_timeout: 2.0
    sim:
      start: [0.0, 0.0, 0.0]
      goal: [10.0, 0.0]
      world: clutter.csv
      command_timeout: 0.25

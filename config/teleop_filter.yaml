# A safety filter between a joystick or Nav2 (cmd_vel_in) and a differential-drive base (cmd_vel).
# The figures are a Clearpath Jackal's: put in your own robot's before you drive.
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
    controller: safety_filter
    nominal: {source: topic}
    cbf: {alpha: 5.0}
    rate: 50.0
    stop_pub_timeout: 2.0
    sim:
      command_timeout: 0.25

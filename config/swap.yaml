# Four robots in one world change places through its middle. Each has its own controller, and
# knows the others by its lidar alone.
/**:
  ros__parameters:
    model: {type: unicycle}
    robot:
      footprint: "[[0.229, 0.208], [-0.229, 0.208], [-0.229, -0.208], [0.229, -0.208]]"
      margin: 0.05
      acceleration: [2.0, 4.0]
      latency: 0.1
    limits: {min: [-1.2, -2.0], max: [1.2, 2.0]}
    scan: {enabled: true, pose: [0.055, 0.0, 0.0], fov: 4.71239}
    tracking: {enabled: true}
    controller: safety_qp
    epsilon: 0.2
    cbf: {alpha: 8.0}
    escape: true
    rate: 20.0
    sim:
      robots: [robot1, robot2, robot3, robot4]
      delay: 0.1
      noise: 0.01
/**/robot1/*:
  ros__parameters:
    sim: {start: [-4.0, 0.0, 0.0], goal: [4.0, 0.0]}
/**/robot2/*:
  ros__parameters:
    sim: {start: [0.0, -4.0, 1.5708], goal: [0.0, 4.0]}
/**/robot3/*:
  ros__parameters:
    sim: {start: [4.0, 0.0, 3.1416], goal: [-4.0, 0.0]}
/**/robot4/*:
  ros__parameters:
    sim: {start: [0.0, 4.0, -1.5708], goal: [0.0, -4.0]}

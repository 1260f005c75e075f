# A base of a Jackal's size crosses a hall full of people, who do not give way. It knows the hall
# and the people by its lidar alone. The hall and the tracks are made up.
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
      start: [0.0, 0.0, 0.0]
      goal: [14.0, 0.0]
      world: hall.yml
      tracks: crowd.csv
      delay: 0.1
      noise: 0.01

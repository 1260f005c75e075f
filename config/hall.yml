# A made-up hall, in map_server's format. Here only parameter files end in .yaml.
image: hall.png
resolution: 0.05
origin: [-2.0, -5.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196

"""The physics benchmark's test rig on MuJoCo. It shares no code with the package's simulator."""

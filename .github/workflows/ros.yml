# Builds with colcon on each ROS release, and runs what the wheels cannot: the launch files, tf2,
# follow_path and the bond. actionlint passes this file, but it has never run.
name: ROS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  colcon:
    name: ${{ matrix.distro }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    container:
      image: ros:${{ matrix.distro }}-ros-base
      options: --shm-size=1g # each Fast DDS process takes shared memory
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/safe_stab_ros
          persist-credentials: false

      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --rosdistro "$ROS_DISTRO" -y
          apt-get install -y "ros-$ROS_DISTRO-nav2-msgs" "ros-$ROS_DISTRO-bondpy"

      - name: Build
        run: |
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --event-handlers console_direct+

      - name: Test
        run: |
          # shellcheck source=/dev/null
          source install/setup.bash
          # A test that lacks one of these is skipped, which must not pass for success.
          python3 -c "import launch_testing, tf2_ros, nav2_msgs.action, bondpy.bondpy"
          colcon test --event-handlers console_direct+ --return-code-on-test-failure \
            --pytest-args test/nodes test/supervision test/config
          colcon test-result --verbose

cmake_minimum_required(VERSION 3.22)
project(tf2_msgs)

include(../cmake/choose_python.cmake)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
include(../cmake/drop_missing_includes.cmake)

file(GLOB definitions RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${definitions}
  DEPENDENCIES geometry_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package(CONFIG_EXTRAS_POST ../cmake/drop_missing_includes.cmake)

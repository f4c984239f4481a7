cmake_minimum_required(VERSION 3.22)
project(rotation_node_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# A workspace may hold a link to this folder, and CMake would apply `..` to the link's own path.
file(REAL_PATH "${PROJECT_SOURCE_DIR}" real_source_dir)
set(drop_missing_includes "${real_source_dir}/../cmake/drop_missing_includes.cmake")
include("${drop_missing_includes}")

file(GLOB definitions RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${definitions}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package(CONFIG_EXTRAS_POST "${drop_missing_includes}")

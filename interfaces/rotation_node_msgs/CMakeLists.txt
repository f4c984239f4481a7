cmake_minimum_required(VERSION 3.22)
project(rotation_node_msgs)

# A workspace may hold a link to this folder, and CMake would apply `..` to the link's own path.
file(REAL_PATH "${PROJECT_SOURCE_DIR}" real_source_dir)
set(shared_dir "${real_source_dir}/../cmake")

include("${shared_dir}/choose_python.cmake")
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
include("${shared_dir}/drop_missing_includes.cmake")

file(GLOB definitions RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${definitions}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package(CONFIG_EXTRAS_POST "${shared_dir}/drop_missing_includes.cmake")

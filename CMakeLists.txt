cmake_minimum_required(VERSION 3.16)
project(auv_nav)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES geometry_msgs std_msgs)

# rosidl has already claimed the Python package for auv_nav.msg, so the sources go in beside it.
ament_get_python_install_dir(python_dir)
install(DIRECTORY auv_nav/ DESTINATION ${python_dir}/${PROJECT_NAME} FILES_MATCHING PATTERN "*.py"
  PATTERN "*.css" PATTERN "*.js" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY msg/ DESTINATION ${python_dir}/${PROJECT_NAME}/_interfaces)
# Or every node would compile them at its first start, and at each one where it may not write there.
install(CODE "execute_process(COMMAND \"${Python3_EXECUTABLE}\" -m compileall -q
  \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}\")")

foreach(node driver preconditioning complementary_filter compass_correction arbiters fusion ekf
  hpe dr kinematic gsm hdm gyro_identifier navigator player autopilot)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/auv-nav DESTINATION bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()

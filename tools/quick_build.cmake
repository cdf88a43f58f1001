# rosidl writes several small files for each message, and their common headers take nearly all the
# time to compile. So `make colcon` compiles each of its libraries as one file.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

function(keep_apart library pattern)
  if(TARGET ${PROJECT_NAME}__${library})
    get_target_property(sources ${PROJECT_NAME}__${library} SOURCES)
    list(FILTER sources INCLUDE REGEX ${pattern})
    set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
endfunction()

# These repeat each other's static names.
cmake_language(DEFER CALL keep_apart rosidl_generator_c "__description")
# A message must not come before one that it holds, and they come in alphabetical order.
cmake_language(DEFER CALL keep_apart rosidl_typesupport_introspection_cpp "/mountings__")

# The library's files, for CMakeLists.txt and for the Zephyr module.
set(RLNC_INCLUDE ${CMAKE_CURRENT_LIST_DIR}/include)
set(RLNC_SOURCES)
foreach(part combine decoder encoder packet random recoder span)
    list(APPEND RLNC_SOURCES ${CMAKE_CURRENT_LIST_DIR}/src/rlnc_${part}.c)
endforeach()

# Built for size, as Zephyr builds by default, the inner loop takes twice as long on a Cortex-M4.
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/src/rlnc_combine.c PROPERTIES COMPILE_OPTIONS -O2)
endif()

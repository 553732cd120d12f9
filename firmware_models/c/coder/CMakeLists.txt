# In your project: add_subdirectory(this folder), then target_link_libraries(your_target PRIVATE rlnc).
cmake_minimum_required(VERSION 3.13...3.25)
project(rlnc LANGUAGES C)

include(rlnc.cmake)
add_library(rlnc STATIC ${RLNC_SOURCES})
target_include_directories(rlnc PUBLIC ${RLNC_INCLUDE})
target_compile_features(rlnc PRIVATE c_std_99)
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    # Freestanding, or the compiler may turn a loop into a call of memset. Sections let a linker drop unused coders.
    target_compile_options(rlnc PRIVATE -ffreestanding -ffunction-sections)
endif()

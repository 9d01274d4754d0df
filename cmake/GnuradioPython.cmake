# SPDX-License-Identifier: GPL-3.0-or-later
# Sets PYTHON_EXECUTABLE to the interpreter that imports GNU Radio. It may not be first on PATH.
if(NOT PYTHON_EXECUTABLE)
  execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/cmake/find-python.sh
                  OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(NOT found)
    message(FATAL_ERROR "No python3 here imports gnuradio. Install GNU Radio 3.10, or name its "
                        "interpreter with -DPYTHON_EXECUTABLE=...")
  endif()
  set(PYTHON_EXECUTABLE ${found} CACHE FILEPATH "GNU Radio's Python")
endif()

# SPDX-License-Identifier: GPL-2.0-or-later
# Joins each page, its script, the style and Debian's dygraphs into page_template.h.
set(here ${CMAKE_CURRENT_LIST_DIR})
find_path(DYGRAPHS dygraph.min.js PATHS /usr/share/javascript/dygraphs REQUIRED)
file(READ ${DYGRAPHS}/dygraph.min.js plot_js)
file(READ ${DYGRAPHS}/dygraph.min.css plot_css)
string(REGEX REPLACE "//# sourceMappingURL=[^\n]*" "" plot_js "${plot_js}")
string(REGEX REPLACE "/\\*# sourceMappingURL=[^\n]*" "" plot_css "${plot_css}")
file(READ ${here}/head.inc head)
file(READ ${here}/page.css page_css)
file(READ ${here}/common.js common_js)
foreach(name page plan replay)
  file(READ ${here}/${name}.js page_js)
  file(READ ${here}/${name}.html html)
  string(CONFIGURE "${html}" ${name} @ONLY)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
    ${here}/head.inc ${here}/page.css ${here}/common.js ${here}/${name}.js ${here}/${name}.html)
endforeach()
file(CONFIGURE OUTPUT generated/page_template.h @ONLY CONTENT
"inline const char* const kPageTemplate = R\"page(@page@)page\";
inline const char* const kPlanTemplate = R\"page(@plan@)page\";
inline const char* const kReplayTemplate = R\"page(@replay@)page\";\n")
set_source_files_properties(report/page.cpp PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR}/generated)

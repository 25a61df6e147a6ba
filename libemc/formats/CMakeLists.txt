ecell_import(ecell::sbml HEADER sbml/SBMLTypes.h LIBRARIES sbml PACKAGE libsbml5-dev)
ecell_import(ecell::xml2 HEADER libxml/parser.h SUFFIXES libxml2 LIBRARIES xml2 PACKAGE libxml2-dev)
ecell_import(ecell::zlib HEADER zlib.h LIBRARIES z PACKAGE zlib1g-dev)

target_sources(ecell_emc PRIVATE
    building.cpp foreign.cpp formats.cpp output.cpp source.cpp xml_scanner.cpp
    eml/eml_reader.cpp eml/eml_writer.cpp
    net/net_expression.cpp net/net_reader.cpp
    sbml/comp.cpp sbml/deep_stack.cpp sbml/document.cpp sbml/fbc.cpp sbml/maths.cpp
    sbml/operators.cpp sbml/prefixer.cpp
    sbml/extract.cpp sbml/plain.cpp sbml/plain_maths.cpp sbml/plain_xml.cpp
    sbml/prepare.cpp sbml/reader.cpp sbml/symbols.cpp sbml/turn.cpp sbml/validate.cpp
    sbml/export/layout.cpp sbml/export/mathml_writer.cpp sbml/export/reaction_writer.cpp
    sbml/export/sections.cpp sbml/export/writer.cpp)
target_link_libraries(ecell_emc PRIVATE ecell::sbml ecell::xml2 ecell::zlib)

ecell_add_test(eml_test SOURCES eml_test.cpp LIBRARIES ecell::emc)

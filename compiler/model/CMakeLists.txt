courant_folder(model LINKS courant_grammar PkgConfig::GiNaC PRECOMPILE <ginac/ginac.h>)

courant_folder(lowering LINKS courant_model courant_runtime PRECOMPILE <ginac/ginac.h>)
